package folder

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/method"
)

// fixedColumns start trials.csv. Then come the measures, buildColumn, and the grids' settings, which are never read.
var fixedColumns = strings.Split("scenario,trial,method,mse,seconds,error,hidden_mse,coverage,shared_seconds,hidden_rmse,hidden_mae,interval_score", ",")

// SummaryColumns start summary.csv, where the measures follow too.
var SummaryColumns = strings.Split("scenario,method,trials,mse,stderr,failures,oracle_ratio,hidden_mse,coverage,seconds,shared_seconds,"+
	"hidden_rmse,hidden_mae,interval_score,metric,score,score_stderr", ",")

const (
	buildColumn = "build"
	// format1Columns is how many of the fixed columns format 1 has. Format 2 has them all, and no others.
	format1Columns = 9
	// maxFailure bounds, in bytes, the message kept of a failure.
	maxFailure = 500
)

// Trial is some of one case's rows. Its Position counts through the first scenario's trials, then the second's.
type Trial struct {
	Position int
	Rows     []Row
}

// Failures counts the rows that hold an error.
func (t Trial) Failures() (count int) {
	for _, r := range t.Rows {
		if r.Failure != "" {
			count++
		}
	}
	return count
}

// Row is one method's result in one trial. A figure that does not apply is NaN.
type Row struct {
	// Method is its index in the manifest.
	Method                    int
	MSE, HiddenMSE, HiddenMAE float64
	Coverage, IntervalScore   float64
	Seconds, SharedSeconds    float64
	// Measures are the named metrics that apply, and the numbers of the method's stages.
	Measures []method.Measure
	// Build is empty in a row from before format 3.
	Build, Failure string
}

// FailedRow keeps the message on one line, so that a line of trials.csv is always a whole row.
func FailedRow(err error) Row {
	nan := math.NaN()
	return Row{
		MSE: nan, HiddenMSE: nan, HiddenMAE: nan, Coverage: nan, IntervalScore: nan,
		Failure: cmp.Or(oneLine(err.Error()), "failed without a message"),
	}
}

func oneLine(text string) string {
	text = strings.ToValidUTF8(text[:min(len(text), maxFailure)], "")
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// trialColumns lay out a trials.csv.
type trialColumns struct {
	manifest         *Manifest
	measures, header []string
	grids            GridColumns
}

func newTrialColumns(m *Manifest, measures []string) trialColumns {
	header := slices.Clone(fixedColumns)
	for _, name := range measures {
		header = append(header, dataset.EscapeCell(name))
	}
	grids := m.GridColumns(append(header, buildColumn))
	return trialColumns{m, measures, grids.Header, grids}
}

func (c trialColumns) records(t Trial) (records [][]string) {
	m := c.manifest
	scenario, number := m.Scenarios[t.Position/m.Trials].Name, strconv.Itoa(t.Position%m.Trials)
	for _, r := range t.Rows {
		record := append(make([]string, 0, len(c.header)),
			dataset.EscapeCell(scenario), number, dataset.EscapeCell(m.Methods[r.Method]), FormatExact(r.MSE), FormatSeconds(r.Seconds),
			dataset.EscapeCell(r.Failure), FormatExact(r.HiddenMSE), FormatExact(r.Coverage), FormatSeconds(r.SharedSeconds),
			FormatExact(HiddenRMSE.Of(r)), FormatExact(r.HiddenMAE), FormatExact(r.IntervalScore))
		for _, name := range c.measures {
			record = append(record, FormatExact(Metric(name).Of(r)))
		}
		records = append(records, c.grids.Append(append(record, dataset.EscapeCell(r.Build)), scenario, m.Methods[r.Method]))
	}
	return records
}

// parseRow reads the results in a record that has the fields of the header.
func parseRow(header, record []string) (r Row, err error) {
	parse := func(field int) float64 {
		if field >= len(record) || record[field] == "" {
			return math.NaN()
		}
		v, cause := strconv.ParseFloat(record[field], 64)
		if cause != nil || math.IsNaN(v-v) || (v < 0 && field < len(fixedColumns)) {
			err = fmt.Errorf("%.40s is %.40q", header[field], record[field])
		}
		return v
	}
	r = Row{
		MSE: parse(3), Seconds: parse(4), Failure: unescapeCell(record[5]), HiddenMSE: parse(6), Coverage: parse(7),
		SharedSeconds: parse(8), HiddenMAE: parse(10), IntervalScore: parse(11),
	}
	if build := slices.Index(header, buildColumn); build >= 0 {
		r.Build = unescapeCell(record[build])
		for field := len(fixedColumns); field < build; field++ {
			if v := parse(field); !math.IsNaN(v) {
				r.Measures = append(r.Measures, method.Measure{Name: unescapeCell(header[field]), Value: v})
			}
		}
	}
	if err == nil && math.IsNaN(r.MSE) == (r.Failure == "") {
		err = fmt.Errorf("a row has either an mse or an error, not %.40q and %.40q", record[3], record[5])
	}
	return r, err
}

// FormatExact writes the shortest text that reads back as v, and nothing for NaN.
func FormatExact(v float64) string { return formatCell(v, -1) }

// FormatSeconds writes six digits, and nothing for NaN.
func FormatSeconds(v float64) string { return formatCell(v, 6) }

func formatCell(v float64, digits int) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', digits, 64)
}

// unescapeCell undoes dataset.EscapeCell.
func unescapeCell(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && dataset.EscapeCell(rest) == cell {
		return rest
	}
	return cell
}
