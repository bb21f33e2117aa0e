package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/identity"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// RealFiles names the data of a Real: any files that dataset.ReadCase reads.
type RealFiles struct {
	dataset.Files
	// Truth optionally holds the values at the gaps of Current. It may leave out any rows, nodes and cells.
	Truth   string
	Options dataset.Options
}

// recoverSeed is the seed of "graft recover", so that a given mask scores as that command does.
const recoverSeed = 1

// ReadReal reads a scenario, and returns the readers' notes with it. Its Gaps are those given by a Truth, or else
// crossval.Points. A study's folder records the digests of the files.
func ReadReal(ctx context.Context, label string, files RealFiles) (Real, []dataset.Note, error) {
	r := Real{Label: label, Gaps: crossval.Points{}, files: map[string]string{}}
	for _, file := range [][2]string{
		{"signals", files.Current}, {"graph", files.Graph}, {"history", files.History}, {"history_graph", files.HistoryGraph}, {"truth", files.Truth},
	} {
		if file[1] == "" {
			continue
		}
		digest, err := identity.File(file[1])
		if sheet := strings.LastIndexByte(file[1], '#'); errors.Is(err, fs.ErrNotExist) && sheet > 0 {
			digest, err = identity.File(file[1][:sheet])
		}
		if err != nil {
			return Real{}, nil, err
		}
		r.files[file[0]] = digest
	}
	files.Options.OnlyGivenTimes, files.Options.SeveralVariables = true, true
	c, err := dataset.ReadCase(ctx, files.Files, files.Options)
	if err != nil {
		return Real{}, nil, err
	}
	r.Task = pipeline.Task{
		Graph: c.Graph, Current: c.Current, HistoryGraph: c.HistoryGraph, History: c.History, Unordered: c.Unordered, Seed: recoverSeed,
		Time: c.Time, HistoryTime: c.HistoryTime,
	}
	if c.Variables != nil {
		if r.Task, err = variables.Stack(r.Task, c.Variables); err != nil {
			return Real{}, nil, err
		}
	}
	if r.Learner = LearnerOf(c, files.Files); files.Truth == "" {
		return r, c.Notes, nil
	}
	if files.Options.SeveralVariables = c.Variables != nil; c.Variables != nil {
		files.Options.Variables = c.Variables
	}
	truth, err := dataset.ReadCurrent(ctx, files.Truth, c.Graph.Nodes(), files.Options)
	if err != nil {
		return Real{}, nil, err
	}
	aligned, err := alignRows(truth, c)
	if err != nil {
		return Real{}, nil, fmt.Errorf("%w: %s does not fit %s: %w", dataset.ErrMismatch, files.Truth, files.Current, err)
	}
	r.Gaps = crossval.Given{Truth: aligned}
	return r, c.Notes, nil
}

// alignRows puts the truth's rows where the current signals have the same label or time, or without labels in the same order.
func alignRows(truth, current *dataset.Case) (*mat.Dense, error) {
	rows, nodes := current.Current.Dims()
	if truth.RowLabels == nil || current.RowLabels == nil || slices.Equal(truth.RowLabels, current.RowLabels) {
		if count, _ := truth.Current.Dims(); count != rows {
			return nil, fmt.Errorf("it has %d rows against %d, and no times to match them by", count, rows)
		}
		return truth.Current, nil
	}
	places := make(map[string]int, rows)
	for row, label := range current.RowLabels {
		if _, twice := places[label]; twice && label != "" {
			return nil, fmt.Errorf("their times differ, and %q stands for two rows", label)
		}
		places[label] = row
	}
	aligned := mat.NewDense(rows, nodes, slices.Repeat([]float64{math.NaN()}, rows*nodes))
	for row, label := range truth.RowLabels {
		values := truth.Current.RawRowView(row)
		if !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
			continue
		}
		place, found := places[label]
		if !found || label == "" {
			place, found = sameTime(truth.Time, row, current.Time)
		}
		if !found {
			return nil, fmt.Errorf("the current signals have no row at %q", label)
		}
		aligned.SetRow(place, values)
	}
	return aligned, nil
}

// sameTime finds the row of one axis that was taken at the time of a row of another, to within a tenth of a step.
func sameTime(from *gsp.TimeAxis, row int, to *gsp.TimeAxis) (place int, found bool) {
	if from == nil || to == nil || from.Step == 0 || to.Step == 0 {
		return 0, false
	}
	const tolerance = 0.1 // allows for rounded times, and is too little to reach the next row
	position := to.Position(from.At(row))
	place, _ = slices.BinarySearch(to.Positions, position-tolerance)
	return place, place < len(to.Positions) && to.Positions[place] <= position+tolerance
}
