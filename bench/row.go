package bench

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/graft-gsp/graft/dataset"
)

const (
	trialsHeader = "scenario,trial,method,mse,seconds,error,hidden_mse,coverage,shared_seconds"
	// maxFailure bounds, in bytes, the message kept of a failure.
	maxFailure = 500
)

// row is one method's result in one trial. A figure that does not apply is NaN.
type row struct {
	mse, hiddenMSE, coverage float64
	seconds, shared          float64
	failure                  string
}

// failedRow keeps the message on one line, so that a line of trials.csv is always a whole row.
func failedRow(err error) row {
	message := err.Error()
	message = strings.ToValidUTF8(message[:min(len(message), maxFailure)], "")
	words := strings.FieldsFunc(message, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	nan := math.NaN()
	return row{mse: nan, hiddenMSE: nan, coverage: nan, failure: cmp.Or(strings.Join(words, " "), "failed without a message")}
}

func writeTrial(w *csv.Writer, m *manifest, t trial) error {
	scenario, number := dataset.EscapeCell(m.Scenarios[t.position/m.Trials].Name), strconv.Itoa(t.position%m.Trials)
	for k, r := range t.rows {
		err := w.Write([]string{
			scenario, number, dataset.EscapeCell(m.Methods[k]), formatExact(r.mse), formatSeconds(r.seconds), dataset.EscapeCell(r.failure),
			formatExact(r.hiddenMSE), formatExact(r.coverage), formatSeconds(r.shared),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// parseRow reads the results in a record that has trialsHeader's fields.
func parseRow(record []string) (r row, err error) {
	parse := func(field int) float64 {
		if record[field] == "" {
			return math.NaN()
		}
		v, cause := strconv.ParseFloat(record[field], 64)
		if cause != nil || !(v >= 0) || math.IsInf(v, 0) {
			err = fmt.Errorf("%s is %q", strings.Split(trialsHeader, ",")[field], record[field])
		}
		return v
	}
	r = row{mse: parse(3), seconds: parse(4), failure: unescapeCell(record[5]), hiddenMSE: parse(6), coverage: parse(7), shared: parse(8)}
	if err == nil && math.IsNaN(r.mse) == (r.failure == "") {
		err = fmt.Errorf("a row has either an mse or an error, not %q and %q", record[3], record[5])
	}
	return r, err
}

// formatExact writes the shortest text that reads back as v, and nothing for NaN.
func formatExact(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func formatSeconds(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', 6, 64)
}

// unescapeCell undoes dataset.EscapeCell.
func unescapeCell(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && dataset.EscapeCell(rest) == cell {
		return rest
	}
	return cell
}
