package external

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// description is task.json: what a task holds besides its tables.
type description struct {
	Seed          uint64   `json:"seed"`
	Unordered     bool     `json:"unordered"`
	NoiseVariance *float64 `json:"noise_variance,omitempty"`
	Current       period   `json:"current"`
	History       *period  `json:"history,omitempty"`
}

type period struct {
	Nodes       []string  `json:"nodes"`
	Rows        int       `json:"rows"`
	StepSeconds float64   `json:"step_seconds,omitempty"`
	Start       time.Time `json:"start,omitzero"`
}

// writeTask makes the folder that a program reads. A table without rows gets no file.
func writeTask(ctx context.Context, folder string, task method.Task) error {
	current, history := dense.Of(task.Current), dense.Of(task.History)
	// R, MATLAB and NumPy all take a seed below 2³¹.
	about := description{Seed: task.Seed % math.MaxInt32, Unordered: task.Unordered, NoiseVariance: task.NoiseVariance}
	about.Current = describe(task.Graph, current.Rows, task.Time)
	tables := map[string]dense.Matrix{
		"current.csv": current, "graph.csv": edgeTable(task.Graph), "times.csv": timeTable(task.Time, current.Rows),
		"degradation.csv": dense.Of(task.Degradation),
	}
	if history.Rows > 0 {
		graph := cmp.Or(task.HistoryGraph, task.Graph)
		about.History = new(describe(graph, history.Rows, task.HistoryTime))
		tables["history.csv"], tables["history_observed.csv"] = history, dense.Of(task.HistoryObserved)
		tables["history_graph.csv"], tables["history_times.csv"] = edgeTable(graph), timeTable(task.HistoryTime, history.Rows)
	}
	if err := os.Mkdir(folder, 0o700); err != nil {
		return err
	}
	for name, values := range tables {
		if values.Rows == 0 {
			continue
		}
		if err := writeTable(ctx, filepath.Join(folder, name), values); err != nil {
			return err
		}
	}
	text, err := json.Marshal(about)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, "task.json"), append(text, '\n'), 0o600)
}

func describe(graph *gsp.Graph, rows int, times *gsp.TimeAxis) period {
	p := period{Nodes: graph.Nodes(), Rows: rows}
	if times != nil && times.Step > 0 {
		p.StepSeconds, p.Start = times.Step.Seconds(), times.Start
	}
	return p
}

// edgeTable has a row for each edge: its ends, counted from 1, and its weight.
func edgeTable(graph *gsp.Graph) dense.Matrix {
	table := dense.New(graph.EdgeCount(), 3)
	for k, link := range graph.Links() {
		copy(table.Row(k), []float64{float64(link.From + 1), float64(link.To + 1), link.Weight})
	}
	return table
}

// timeTable has each row's time in steps, and in seconds since 1970 or NaN.
func timeTable(times *gsp.TimeAxis, rows int) dense.Matrix {
	table := dense.New(rows, 2)
	for k := range rows {
		position := float64(k)
		if times != nil {
			position = times.Positions[k]
		}
		copy(table.Row(k), []float64{position, math.NaN()})
	}
	if times != nil && times.Step > 0 {
		for k, at := range times.Dates() {
			table.Set(k, 1, float64(at.Unix())+float64(at.Nanosecond())/1e9)
		}
	}
	return table
}

// writeTable writes the shortest decimals that read back exactly.
func writeTable(ctx context.Context, path string, values dense.Matrix) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	var line []byte
	for i := 0; i < values.Rows && ctx.Err() == nil; i++ {
		line = line[:0]
		for _, v := range values.Row(i) {
			format := byte('g')
			if v == math.Trunc(v) && math.Abs(v) < 1e15 { // so that an index reads as an integer
				format = 'f'
			}
			line = append(strconv.AppendFloat(line, v, format, -1, 64), ',')
		}
		line[len(line)-1] = '\n'
		_, _ = out.Write(line) // Flush reports it
	}
	return errors.Join(out.Flush(), file.Close(), contextError(ctx))
}
