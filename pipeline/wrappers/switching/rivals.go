package switching

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// rival is another move for a finding, with the topology that each row would have after it, or nil where it has no bearing.
type rival struct {
	graphs      []*gsp.Graph
	probability float64
}

// rivalsOf varies one finding at a time, until one of its edges moves again or later findings have taken over.
func rivalsOf(t topologies, log []method.Change, findings []Finding, graphs []*gsp.Graph) (rivals []rival) {
	const mostLater = 3 // so that the work grows only with the number of findings
	all := withFindings(log, findings)
	for k, found := range findings {
		end := len(graphs)
		if k+mostLater < len(findings) {
			end = findings[k+mostLater].Row
		}
		for _, c := range all {
			if c.Row > found.Row && slices.ContainsFunc(found.Moves[0].Edges, func(e gsp.Edge) bool { return sameEnds(e, c.Edge) }) {
				end = min(end, c.Row)
			}
		}
		for _, move := range found.Moves[1:] {
			other := slices.Clone(findings)
			other[k].Moves = []Move{move}
			r := rival{t.ofRows(withFindings(log, other), len(graphs)), move.Probability}
			for row, g := range r.graphs {
				if row < found.Row || row >= end || graphs[row] == t.base || islands(g) > islands(graphs[row]) {
					r.graphs[row] = nil
				}
			}
			rivals = append(rivals, r)
		}
	}
	return rivals
}

// mixRivals moves the estimates towards those under each rival, by its probability, and adds their spread to the variance.
func (f *filler) mixRivals(ctx context.Context, values dense.Matrix, rivals []rival, s shifts, estimates dense.Matrix, uncertain bool) error {
	if len(rivals) == 0 {
		return nil
	}
	pull := dense.New(values.Rows, values.Cols)
	for _, rival := range rivals {
		for _, g := range groupsOf(values, rival.graphs) {
			forecast, _, err := f.forecastOf(ctx, g)
			if err != nil {
				return err
			}
			mean, _, err := condition(ctx, forecast, g.values, false)
			if err != nil {
				return err
			}
			for k, r := range g.rows {
				apart := mean.Row(k)
				dense.Axpy(apart, -1, estimates.Row(r))
				dense.Axpy(pull.Row(r), rival.probability, apart)
				dense.Multiply(apart, apart, apart)
				dense.Axpy(s.variance.Row(r), rival.probability, apart)
			}
		}
	}
	dense.AddScaled(s.mean, 1, pull)
	for k := 0; k < len(pull.Data) && uncertain; k++ {
		s.variance.Data[k] = max(0, s.variance.Data[k]-pull.Data[k]*pull.Data[k])
	}
	return nil
}
