package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
)

type generateFlags struct {
	scenario                       bench.Synthetic
	family, historyPSD, currentPSD string
	change                         func(size int) graphgen.Change
	size                           int
	missing                        float64
	dropouts                       bool
	seed                           uint64
	out                            string
}

func (a *app) generateCommand() *cobra.Command {
	f := generateFlags{scenario: bench.NewSynthetic("generated")}
	command := &cobra.Command{
		Use:   "generate --out DIR",
		Short: "Write a random case, with its answer",
		Long: `Generate draws a graph, changes it, and draws stationary signals before and after.
It writes history.csv, history_graph.csv, current.csv, current_graph.csv and truth.csv.
The current signals are the truth with noise and gaps.`,
		Example: `  graft generate --out case
  graft generate --graph er --nodes 500 --change edges --size 50 --gaps dropouts --out case`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := f.complete(command.Flags().Changed); err != nil {
				return misuse(err)
			}
			return a.generate(command.Context(), &f)
		},
	}
	flags, s := command.Flags(), &f.scenario
	flags.SortFlags = false
	flags.StringVar(&f.out, "out", "", "`folder` for the files (required)")
	flags.StringVar(&f.family, "graph", "sensor", "`family` of the graph: er, sensor, grid, ring, block, barabasi-albert")
	flags.IntVar(&s.Nodes, "nodes", s.Nodes, "`number` of nodes")
	flags.Var(newChoice(&f.change, "nodes", []option[func(int) graphgen.Change]{
		{"edges", func(size int) graphgen.Change { return graphgen.EdgeChange{Size: size} }},
		{"nodes", func(size int) graphgen.Change { return graphgen.NodeChange{Size: size} }},
	}), "change", "`what` is removed and added: edges or nodes")
	flags.IntVar(&f.size, "size", 0, "`number` removed, and added (default 10, or a tenth of the nodes if that is less)")
	flags.IntVar(&s.HistoryRows, "history-rows", 0, "`number` of historical snapshots (default 2000, falling to 50 on large graphs)")
	flags.IntVar(&s.CurrentRows, "current-rows", 0, "`number` of current snapshots (default 1000, falling to 20 on large graphs)")
	flags.Float64Var(&f.missing, "missing", 0.3, "`share` of the current values that is missing")
	flags.Var(newChoice(&f.dropouts, "outage", []option[bool]{{"outage", false}, {"dropouts", true}}),
		"gaps", "`pattern` of the gaps: outage (whole nodes) or dropouts (single values)")
	flags.Func("noise-var", "`variance` of the noise on current values (default 0.1)", func(text string) (err error) {
		s.NoiseVariance, err = parseVariance(text)
		return err
	})
	flags.StringVar(&f.historyPSD, "history-psd", "linear", "`spectrum` of the history: linear, inverse, heat, band-pass, high-pass, step")
	flags.StringVar(&f.currentPSD, "current-psd", "inverse", "`spectrum` of the current signals")
	flags.Uint64Var(&f.seed, "seed", defaultSeed, "`number` that fixes every random choice")
	return command
}

// complete fills in the scenario, with the defaults that depend on its size.
func (f *generateFlags) complete(isGiven func(flag string) bool) error {
	s := &f.scenario
	if err := required(given{"out", f.out}); err != nil {
		return err
	}
	if s.Nodes < 2 {
		return fmt.Errorf("--nodes must be at least 2, not %d", s.Nodes)
	}
	if !isGiven("size") {
		f.size = min(10, s.Nodes/10)
	}
	if !isGiven("history-rows") {
		s.HistoryRows = min(2000, max(50, 5_000_000/s.Nodes))
	}
	if !isGiven("current-rows") {
		s.CurrentRows = min(1000, max(20, 2_000_000/s.Nodes))
	}
	switch {
	case f.size < 0:
		return fmt.Errorf("--size must not be negative, not %d", f.size)
	case s.HistoryRows < 1 || s.CurrentRows < 1:
		return errors.New("--history-rows and --current-rows must be at least 1")
	case !(f.missing >= 0 && f.missing < 1):
		return fmt.Errorf("--missing must be at least 0 and below 1, not %g", f.missing)
	case f.size > 0:
		s.Change = f.change(f.size)
	}
	s.Missing = 0 // hide makes the gaps
	var badFamily, badHistory, badCurrent error
	s.Family, badFamily = graphgen.FamilyNamed(f.family)
	s.HistoryPSD, badHistory = graphgen.PSDNamed(f.historyPSD)
	s.CurrentPSD, badCurrent = graphgen.PSDNamed(f.currentPSD)
	return errors.Join(badFamily, badHistory, badCurrent)
}

// bytes is about what drawing the case takes: its signals, and for the two graphs as much as 100 rows more.
func (f *generateFlags) bytes() float64 {
	s := f.scenario
	return 8 * float64(s.Nodes) * (float64(s.HistoryRows) + 3*float64(s.CurrentRows) + 100)
}

func (a *app) generate(ctx context.Context, f *generateFlags) error {
	if err := memory.Check(f.bytes()); err != nil {
		return fmt.Errorf("the case is too large: %w", err)
	}
	c, err := f.scenario.Draw(ctx, f.seed)
	if errors.Is(err, graphgen.ErrImpossibleChange) || errors.Is(err, graphgen.ErrInvalidSetting) {
		return misuse(err)
	} else if err != nil {
		return err
	}
	signals := func(g *gsp.Graph, values mat.Matrix) func(io.Writer) error {
		return func(w io.Writer) error {
			return dataset.WriteSignals(w, dataset.Numbered(g.Nodes(), dense.Of(values).Dense()))
		}
	}
	graph := func(g *gsp.Graph) func(io.Writer) error {
		return func(w io.Writer) error { return dataset.WriteGraph(w, g) }
	}
	task := c.Task
	f.hide(dense.Of(task.Current))
	if err := a.writeTogether(ctx, f.out, []namedFile{
		{"history.csv", signals(task.HistoryGraph, task.History)},
		{"history_graph.csv", graph(task.HistoryGraph)},
		{"current.csv", signals(task.Graph, task.Current)},
		{"current_graph.csv", graph(task.Graph)},
		{"truth.csv", signals(task.Graph, c.Truth)},
	}); err != nil {
		return err
	}
	a.infof("wrote %s: %s", f.out, describeTask(task))
	return nil
}

// hide blanks the share of each row that was asked for. A scenario would lose each node by chance, which
// on one small case can be far from that share.
func (f *generateFlags) hide(current dense.Matrix) {
	rng := rand.New(rand.NewPCG(f.seed, 0))
	count := min(int(math.Round(f.missing*float64(current.Cols))), current.Cols-1)
	var lost []int
	for i := range current.Rows {
		if i == 0 || f.dropouts {
			lost = rng.Perm(current.Cols)[:count]
		}
		for _, j := range lost {
			current.Set(i, j, math.NaN())
		}
	}
}

type namedFile struct {
	name  string
	write func(io.Writer) error
}

// writeTogether moves files into a folder only once all are written, so that a failure cannot leave a mix of two cases.
func (a *app) writeTogether(ctx context.Context, dir string, files []namedFile) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	paths := make([]string, len(files))
	for k, file := range files {
		paths[k] = filepath.Join(dir, file.name)
	}
	if err := checkOutputs(paths); err != nil {
		return err
	}
	staging, err := os.MkdirTemp(dir, ".partial-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	for _, file := range files {
		if err := a.write(ctx, filepath.Join(staging, file.name), file.write); err != nil {
			return err
		}
	}
	for k, file := range files {
		if err := os.Rename(filepath.Join(staging, file.name), paths[k]); err != nil {
			return err
		}
	}
	return nil
}
