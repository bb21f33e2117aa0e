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
)

// WriteText writes the ranking for a terminal.
func (r *Ranking) WriteText(w io.Writer) error {
	t := tabular.Table{
		Title:  fmt.Sprintf("Error on %d held-out values, in %d folds", r.Hidden, r.Folds),
		Header: []string{"rank", "method", "RMSE", "MAE", "behind the best", "95% interval", "seconds"}, Labels: 2,
		Note: "Intervals are paired by fold. One that spans 0 does not tell that method from the best.",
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
	for _, s := range failures {
		if _, err := fmt.Fprintln(w, tabular.Printable(s.Method+" failed: "+s.Err.Error())); err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes the columns rank, method, rmse, mae, excess, low, high, seconds and error.
// A figure that cannot be had is empty.
func (r *Ranking) WriteCSV(w io.Writer) error {
	records := [][]string{{"rank", "method", "rmse", "mae", "excess", "low", "high", "seconds", "error"}}
	for k, s := range r.Standings {
		place, failure := strconv.Itoa(k+1), ""
		if s.Err != nil {
			place, failure = "", s.Err.Error()
		}
		record := []string{place, dataset.EscapeCell(s.Method)}
		for _, v := range []float64{s.RMSE, s.MAE, s.Excess, s.Low, s.High, s.Seconds} {
			record = append(record, folder.FormatExact(v))
		}
		records = append(records, append(record, dataset.EscapeCell(failure)))
	}
	return csv.NewWriter(w).WriteAll(records)
}
