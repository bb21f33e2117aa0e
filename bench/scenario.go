// Package bench compares methods of recovery: it draws cases from scenarios, gives every method the same
// data, and writes the scores, their statistics and a report to a folder that can be resumed, sharded and merged.
package bench

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"time"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

// largestDecomposed is the most nodes for which a scenario or a study decomposes a graph of its own accord.
const largestDecomposed = 2000

// Scenario is a source of random cases.
//
// A study's manifest records the scenario's JSON encoding, and refuses to resume when it has changed: keep
// settings in exported fields, or implement json.Marshaler. A scenario that has a method
// Validate() error is checked before any trial runs.
type Scenario interface {
	// Name labels the scenario's rows. It is unique within a study.
	Name() string
	// Draw returns a case that depends on the seed alone. It is called concurrently.
	Draw(ctx context.Context, seed uint64) (*Case, error)
}

// Case is a task together with its answer. Methods are given the Task only.
type Case struct {
	Task pipeline.Task
	// Truth holds the noise-free current signals, a column for each node of Task.Graph.
	Truth *mat.Dense

	// Oracle optionally recovers the signals under their true distribution.
	Oracle pipeline.Method
	// Points optionally place the nodes of Task.Graph in figures.
	Points []graphgen.Point
	// Power is optionally the true power spectral density of the current signals, for figures.
	Power func(frequency float64) float64

	recycled bool // the study drew it for one trial, and reuses its memory afterwards
	borrowed []dense.Matrix
	spectra  []*gsp.Spectrum
	shared   time.Duration // spent on the spectra
}

func (c *Case) check() error {
	if c == nil || c.Task.Graph == nil || dense.IsNil(c.Task.Current) || c.Truth == nil || c.Truth.IsEmpty() {
		return errors.New("a case needs a graph, current observations and the truth")
	}
	rows, columns := c.Task.Current.Dims()
	truth, nodes := dense.Of(c.Truth), c.Task.Graph.Len()
	if truth.Rows != rows || truth.Cols != nodes || (columns != nodes && dense.IsNil(c.Task.Degradation)) {
		return fmt.Errorf("the truth is %d by %d and the observations %d by %d, on %d nodes",
			truth.Rows, truth.Cols, rows, columns, nodes)
	}
	if len(c.Points) != 0 && len(c.Points) != nodes {
		return fmt.Errorf("there are %d points for %d nodes", len(c.Points), nodes)
	}
	return nil
}

// decompose computes the spectra that methods share, so that none of them is charged for coming first.
func (c *Case) decompose(ctx context.Context, graphs ...*gsp.Graph) error {
	start := time.Now()
	c.spectra = c.spectra[:0]
	for _, g := range graphs {
		if g == nil || g.Len() > largestDecomposed {
			continue
		}
		spectrum, err := g.Spectrum(ctx)
		if err != nil {
			return err
		}
		c.spectra = append(c.spectra, spectrum)
	}
	c.shared += time.Since(start)
	return nil
}

// allocate returns a matrix of arbitrary contents, which in a recycled case lives until release.
func (c *Case) allocate(rows, columns int) dense.Matrix {
	if !c.recycled {
		return dense.New(rows, columns)
	}
	m := dense.Borrow(rows, columns)
	c.borrowed = append(c.borrowed, m)
	return m
}

func (c *Case) release() {
	dense.Release(c.borrowed...)
	c.borrowed = nil
}

// fingerprint sums up everything that a method could overwrite. It is several times cheaper than a copy for each method.
func (c *Case) fingerprint() uint32 {
	var sum uint32
	table := crc32.MakeTable(crc32.Castagnoli) // the polynomial that processors have an instruction for
	add := func(values []float64) {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
		sum = crc32.Update(sum, table, bytes)
	}
	matrices := []mat.Matrix{c.Task.Current, c.Task.History, c.Task.HistoryObserved, c.Task.Degradation}
	for _, spectrum := range c.spectra {
		matrices = append(matrices, spectrum.Modes())
	}
	for _, matrix := range matrices {
		m := dense.Of(matrix)
		add([]float64{float64(m.Rows), float64(m.Cols)})
		if m.Stride == m.Cols {
			add(m.Data[:m.Rows*m.Cols])
			continue
		}
		for i := range m.Rows {
			add(m.Row(i))
		}
	}
	if v := c.Task.NoiseVariance; v != nil {
		add([]float64{*v})
	}
	return sum
}
