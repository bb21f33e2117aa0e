package bench

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/report"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/method"
)

// WriteText writes the ranking for a terminal.
func (r *Ranking) WriteText(w io.Writer) error {
	t := tabular.Table{
		Title:  fmt.Sprintf("Error on %d held-out values, in %d folds", r.Hidden, r.Folds),
		Header: []string{"rank", "method", "RMSE", "MAE", "behind the best", "95% interval", "seconds"}, Labels: 2,
		Note: "Intervals are paired by fold. One that spans 0 does not tell that method from the best.",
	}
	if r.Suspect > 0 {
		t.Note += fmt.Sprintf(" Suspect readings, which were neither shown nor scored: %d.", r.Suspect)
	}
	var failures []Standing
	for k, s := range r.Standings {
		if s.Err != nil {
			t.Rows = append(t.Rows, []string{report.Absent, s.Method, "failed", "", "", "", ""})
			failures = append(failures, s)
			continue
		}
		figure := report.FiguresLike(r.Standings[0].RMSE)
		excess, interval := "", ""
		if k > 0 {
			if excess, interval = figure(s.Excess), report.Absent; !math.IsNaN(s.Low) {
				interval = figure(s.Low) + " to " + figure(s.High)
			}
		}
		t.Rows = append(t.Rows, []string{strconv.Itoa(k + 1), s.Method, figure(s.RMSE), figure(s.MAE), excess, interval, fmt.Sprintf("%.3f", s.Seconds)})
	}
	if err := t.WriteText(w); err != nil {
		return err
	}
	if err := r.writeDraws(w); err != nil {
		return err
	}
	for _, s := range failures {
		if _, err := fmt.Fprintln(w, tabular.Printable(s.Method+" failed: "+s.Err.Error())); err != nil {
			return err
		}
	}
	return nil
}

// hasDraws tells whether draws were scored. The first standing has failed only if all have.
func (r *Ranking) hasDraws() bool { return len(r.Standings) > 0 && r.Standings[0].Draws != nil }

func (r *Ranking) writeDraws(w io.Writer) error {
	if !r.hasDraws() {
		return nil
	}
	t := tabular.Table{
		Title: "Draws of the same values", Header: []string{"method", "CRPS", "covered", "CRPS of sums", "sums covered"}, Labels: 1,
		Note: "A lower CRPS is better, and 90% should be covered. Sums are over each run of held-out values at a node.",
	}
	first := r.Standings[0].Draws
	cell := func(v float64, format func(float64) string) string {
		if math.IsNaN(v) {
			return report.Absent
		}
		return format(v)
	}
	percent := func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
	for _, s := range r.Standings {
		if d := s.Draws; d != nil {
			t.Rows = append(t.Rows, []string{
				s.Method, cell(d.CRPS, report.FiguresLike(first.CRPS)), cell(d.Coverage, percent),
				cell(d.SumCRPS, report.FiguresLike(first.SumCRPS)), cell(d.SumCoverage, percent),
			})
		}
	}
	if _, err := fmt.Fprintln(w); err != nil {
		return err
	}
	return t.WriteText(w)
}

// WriteCSV writes the columns rank, method, rmse, mae, excess, low, high, seconds and error, and if draws were scored,
// crps, draw_coverage, sum_crps and sum_coverage. A figure that cannot be had is empty.
func (r *Ranking) WriteCSV(w io.Writer) error {
	records := [][]string{{"rank", "method", "rmse", "mae", "excess", "low", "high", "seconds", "error"}}
	var none []method.Measure
	if r.hasDraws() {
		none = new(drawTally).score().measures()
	}
	for _, m := range none {
		records[0] = append(records[0], m.Name)
	}
	for k, s := range r.Standings {
		place, failure := strconv.Itoa(k+1), ""
		if s.Err != nil {
			place, failure = "", s.Err.Error()
		}
		record := []string{place, dataset.EscapeCell(s.Method)}
		for _, v := range []float64{s.RMSE, s.MAE, s.Excess, s.Low, s.High, s.Seconds} {
			record = append(record, folder.FormatExact(v))
		}
		record = append(record, dataset.EscapeCell(failure))
		drawn := none
		if s.Draws != nil && none != nil {
			drawn = s.Draws.measures()
		}
		for _, m := range drawn {
			record = append(record, folder.FormatExact(m.Value))
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}
