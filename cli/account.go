package cli

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
)

func describeTask(task pipeline.Task) string {
	history := "no history"
	if rows := dense.Of(task.History).Rows; rows > 0 {
		history = plural(rows, "historical snapshot")
	}
	missing, all := missingValues(task.Current)
	rows, _ := task.Current.Dims()
	return fmt.Sprintf("%s, %s, %s with %.3g%% missing",
		plural(task.Graph.Len(), "node"), history, plural(rows, "current snapshot"), 100*float64(missing)/float64(all))
}

// sayAccount tells what a fit chose, and how far to trust it.
func (a *app) sayAccount(r *run) {
	report := fill.AccountOf(r.model.Report(), r.task.Current, r.data.Absent)
	r.summary.Account = report
	say := func(topic, format string, args ...any) {
		a.infof("  %-15s %s", topic+":", fmt.Sprintf(format, args...))
	}
	if len(report.Added) > 0 {
		say("nodes added", "%s", listNodes(report.Added))
	}
	if len(report.Removed) > 0 {
		say("nodes removed", "%s", listNodes(report.Removed))
	}
	if len(report.Unseen) > 0 {
		say("never observed", "%s", listNodes(report.Unseen))
	}
	if report.MatrixFree {
		say("path", "matrix-free")
	}
	for _, choice := range report.Choices {
		say(choice.Stage, "%s", choice.Detail)
	}
	if report.NoiseEstimated {
		say("noise variance", "%.3g (estimated)", report.NoiseVariance)
	}
	switch {
	case report.UnseenError > 0 && report.UnseenShare > 0:
		say("expected error", "%.4g (RMSE in all of the file's gaps)", report.ExpectedError)
		if report.UnseenShare < 1 {
			say("with data", "%.4g in the gaps of nodes that have values, judged on held-out ones", report.SeenError)
		}
	case report.ExpectedError > 0 && report.UnseenError > 0:
		say("expected error", "%.4g (RMSE in the gaps of nodes that have values, judged on held-out ones)", report.ExpectedError)
	case report.ExpectedError > 0:
		say("expected error", "%.4g (RMSE in the gaps, judged on held-out values)", report.ExpectedError)
	}
	if report.UnseenError > 0 {
		say("without data", "about %.2g at the nodes that were never observed", report.UnseenError)
	}
	for _, warning := range report.FitWarnings {
		a.warnf("%s", warning)
	}
}

// advise adds to an error of the library the flag that settles it.
func advise(err error) error {
	switch {
	case errors.Is(err, pipeline.ErrNoHistory):
		return misusef("%w; give --history", err)
	case errors.Is(err, pipeline.ErrTooLarge):
		return fmt.Errorf("%w; try --path matrix-free", err)
	}
	return err
}

func listNodes(ids []string) string {
	const most = 4
	shown := make([]string, min(len(ids), most))
	for k := range shown {
		shown[k] = strconv.Quote(ids[k])
	}
	if len(ids) > most {
		shown = append(shown, "...")
	}
	return fmt.Sprintf("%d (%s)", len(ids), strings.Join(shown, ", "))
}

func missingValues(values mat.Matrix) (missing, all int) {
	m := dense.Of(values)
	for i := range m.Rows {
		for _, v := range m.Row(i) {
			if math.IsNaN(v) {
				missing++
			}
		}
	}
	return missing, m.Rows * m.Cols
}

func plural(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
