package bench

import (
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/report"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recovery is one run of one method, to be shown in a page. Its matrices have a row for each snapshot and a
// column for each node of Graph. Only Graph, Observed and Recovered are required.
type Recovery struct {
	Method string
	Graph  *gsp.Graph
	// Points place the nodes. Without a finite point for each, places are computed from the edges.
	Points []graphgen.Point
	// Observed has NaN where nothing was observed, and Truth where it is not known.
	Observed, Recovered, Std, Truth mat.Matrix
	// RowLabels name the snapshots, which are otherwise numbered from 1.
	RowLabels []string
	// Notes are listed as they are.
	Notes  []string
	Report pipeline.Report
	// Power is the true power spectral density, as in a Case.
	Power func(frequency float64) float64
	// Flags marks the suspect readings of Observed.
	Flags *method.Flags
	// Moves are the changes of Graph during the snapshots.
	Moves []Move
	// Variables, if set, says that the matrices and Flags have a block of columns for each: node i of variable v is in column v·Len()+i.
	Variables []Variable
}

type (
	// Move gives an Edge a new weight from a Row on, of which zero is open. Its Probability is zero if it was logged and not found.
	Move = report.Move
	// Variable is one of several in a Recovery: its Name, its Unit and Quantity if known, the ExpectedError over its
	// gaps or zero, and the Report of its own fit.
	Variable = report.Variable
)

// WriteHTML writes one self-contained page: what the fit did, a snapshot drawn on the graph, some nodes
// through time with their 90% intervals, any suspect readings and moves, the spectrum and the weights.
// Its size is bounded, whatever the data's.
// Parts that do not fit together are a gsp.ErrSize.
func (r Recovery) WriteHTML(w io.Writer) error { return report.Recovery(r).WriteHTML(w) }
