package external

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	estimateFile = "estimate.csv"
	stdFile      = "std.csv"
)

// readAnswer reads and checks what a program wrote for a task.
func readAnswer(folder string, task method.Task) (a answer, err error) {
	rows := dense.Of(task.Current).Rows
	if a.estimate, err = readTable(filepath.Join(folder, estimateFile), rows, task.Graph.Len()); err != nil {
		return answer{}, brokenFile(estimateFile, err)
	}
	unseen := leftEmpty(a.estimate, task)
	if a.report, err = fillUnseen(a.estimate, task, unseen); err != nil {
		return answer{}, err
	}
	if err := checkCells(a.estimate, task.Graph, math.Inf(-1), "a finite estimate"); err != nil {
		return answer{}, brokenFile(estimateFile, err)
	}
	a.std, err = readTable(filepath.Join(folder, stdFile), rows, task.Graph.Len())
	if err == nil {
		fillDeviations(a, task.Graph, append(unseen, leftEmpty(a.std, task)...))
		err = checkCells(a.std, task.Graph, 0, "a finite deviation that is not negative")
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return answer{}, brokenFile(stdFile, err)
	}
	return a, nil
}

func brokenFile(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: it printed %q but wrote no %s", ErrProtocol, doneLine, name)
	}
	return fmt.Errorf("%w: %s: %w", ErrProtocol, name, err)
}

func checkCells(values *mat.Dense, graph *gsp.Graph, least float64, wanted string) error {
	rows, _ := values.Dims()
	for i := range rows {
		for j, v := range values.RawRowView(i) {
			if !(v >= least) || math.IsInf(v, 0) {
				return fmt.Errorf("row %d has %g at node %q, and every cell needs %s", i+1, v, graph.Node(j), wanted)
			}
		}
	}
	return nil
}

// readTable reads a CSV file of numbers alone, which must have the given shape.
func readTable(path string, rows, columns int) (*mat.Dense, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // opening a pipe could wait for ever
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	reader := csv.NewReader(file)
	reader.FieldsPerRecord, reader.ReuseRecord = -1, true
	values := mat.NewDense(rows, columns, nil)
	expected := fmt.Sprintf("expected %d rows of %d numbers, with no header or labels", rows, columns)
	for i := 0; ; i++ {
		record, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF) && i == rows:
			return values, nil
		case errors.Is(err, io.EOF):
			return nil, fmt.Errorf("it has %d rows; %s", i, expected)
		case err != nil:
			return nil, err
		case i == rows:
			return nil, fmt.Errorf("it has more than %d rows; %s", rows, expected)
		case len(record) != columns:
			return nil, fmt.Errorf("row %d has %d values; %s", i+1, len(record), expected)
		}
		for j, cell := range record {
			v, err := parseCell(cell)
			if err != nil {
				return nil, fmt.Errorf("row %d, column %d has %.40q; %s", i+1, j+1, cell, expected)
			}
			values.Set(i, j, v)
		}
	}
}

// parseCell takes the missing values of pandas and R for NaN.
func parseCell(cell string) (float64, error) {
	if cell = strings.TrimSpace(cell); cell == "" || cell == "NA" {
		return math.NaN(), nil
	}
	return strconv.ParseFloat(cell, 64)
}
