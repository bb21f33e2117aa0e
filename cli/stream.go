package cli

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/live"
	"github.com/graft-gsp/graft/pipeline/method"
)

type streamFlags struct {
	model, state, changes, format string
	flagsOut, summaryOut          string
	results
	live    live.Options
	options dataset.Options
}

func (a *app) streamCommand() *cobra.Command {
	var f streamFlags
	command := &cobra.Command{
		Use:   "stream --model MODEL [--state FILE]",
		Short: "Fill rows as they arrive",
		Long: `Stream reads CSV with a column for each node, or JSON lines with a key for each,
from standard input. It answers each row at once, in the same form, from that row
and earlier ones. It goes on learning, and leaves the model's file as it is.

A row that is late, repeated or malformed gets a line on standard error and no answer.`,
		Example: `  tail -n +1 -f readings.csv | graft stream --model network.model --state network.state
  mosquitto_sub -t readings | graft stream --model network.model --std-out std.jsonl`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return a.stream(command.Context(), &f) },
	}
	flags, all := command.Flags(), &cobra.Command{}
	flags.SortFlags = false
	flags.StringVar(&f.model, "model", "", "`file` that fit wrote (required)")
	flags.StringVar(&f.state, "state", "", "`file` that keeps what has been learnt, so that a restart goes on where the stream stopped")
	flags.StringVar(&f.changes, "changes", "", "`file` of time,source,target,weight that logs the graph's changes; it is read again when it changes")
	flags.Var(newChoice(&f.format, "auto", []option[string]{{"auto", ""}, {"csv", "csv"}, {"jsonl", "jsonl"}}), "format", "auto, csv or jsonl")
	flags.Var(newChoice(&f.live, "warn", []option[live.Options]{{"warn", live.Options{}}, {"replace", live.Options{Replace: true}}, {"off", live.Options{Unscreened: true}}}),
		"screen", "what becomes of faulty readings: warn keeps them out of other fills, replace also fills them, off believes them")
	// The flags that apply has too keep its words.
	f.bind(all, &f.options)
	for _, name := range []string{"denoise", "max-gap", "out", "std-out"} {
		flags.AddFlag(all.Flags().Lookup(name))
	}
	flags.Lookup("max-gap").Usage = "leave a gap empty once it has lasted more than this many `rows`; absent rows count"
	flags.StringVar(&f.flagsOut, "flags-out", "", "`file` that says of each cell whether it was observed, filled, left missing or faulty")
	flags.StringVar(&f.summaryOut, "summary-out", "", "`file` for the counts of the run, as JSON, when it ends")
	bindFileOptions(all, &f.options)
	for _, name := range []string{"missing", "decimal", "delimiter", "encoding", "time-column", "date-order", "schema"} {
		flags.AddFlag(all.Flags().Lookup(name))
	}
	command.SetUsageFunc(printUsage)
	return command
}

// streamer is one run of stream.
type streamer struct {
	*app
	flags   *streamFlags
	filler  *live.Filler
	nodes   []string
	rows    rowReader
	journal *journal
	log     *changeLog
	outputs []*streamOutput
	counts  streamCounts
	// faulty marks the nodes whose last reading was, and said has the warnings that are not to be repeated.
	faulty []bool
	said   []string
	// lastDate is that of the last row that was answered.
	lastDate time.Time
}

func (a *app) stream(ctx context.Context, f *streamFlags) error {
	if err := required(given{"model", f.model}, given{"out", f.out}); err != nil {
		return err
	}
	if slices.Contains([]string{f.model, f.state, f.changes}, standardStream) {
		return misusef("standard input carries the rows, so --model, --state and --changes must be files")
	}
	if err := checkOutputs([]string{f.out, f.stdOut, f.flagsOut, f.summaryOut, f.state}, f.model, f.changes); err != nil {
		return err
	}
	s := &streamer{app: a, flags: f}
	err := s.open(ctx)
	if err == nil {
		err = s.run(ctx)
		if out, ok := a.Out.(*watchedWriter); ok && (errors.Is(out.err, syscall.EPIPE) || errors.Is(out.err, io.ErrClosedPipe)) {
			// A reader that has had enough, such as head, is no failure.
			out.err, err, a.quiet = nil, nil, true
		}
		if err == nil || ctx.Err() != nil {
			err = cmp.Or(err, s.finish(context.WithoutCancel(ctx), err == nil))
		}
	}
	for _, o := range s.outputs {
		err = cmp.Or(err, o.close())
	}
	return cmp.Or(err, s.journal.close())
}

func (s *streamer) open(ctx context.Context) error {
	f := s.flags
	content, err := os.ReadFile(f.model)
	if err != nil {
		return err
	}
	model, err := s.registry.Load(bytes.NewReader(content))
	if err != nil {
		return fmt.Errorf("%s: %w", f.model, err)
	}
	s.nodes, f.live.Denoise = model.Nodes(), f.denoise
	s.faulty = make([]bool, len(s.nodes))
	if f.state != "" {
		s.journal = &journal{path: f.state, model: fmt.Sprintf("%x", sha256.Sum256(content))}
	}
	resumed, err := s.startFiller(ctx, model)
	if err != nil {
		return err
	}
	if f.changes != "" {
		s.log = &changeLog{path: f.changes, options: f.options, check: s.filler.CheckChanges}
		if err := s.log.read(ctx); err != nil {
			return err
		}
	}
	if err := s.journal.rewrite(s.filler); err != nil {
		return err
	}
	return s.openOutputs(resumed)
}

func (s *streamer) startFiller(ctx context.Context, model *pipeline.Fitted) (resumed bool, err error) {
	if s.filler, err = s.journal.resume(ctx, model, s.flags.live); err != nil || s.filler != nil {
		return true, err
	}
	if s.filler, err = live.New(ctx, model, s.flags.live); err != nil {
		return false, fmt.Errorf("%s: %w", s.flags.model, err)
	}
	return false, nil
}

// run answers rows until the input ends.
func (s *streamer) run(ctx context.Context) (err error) {
	s.rows, err = s.newRowReader(ctx)
	for err == nil {
		var row *streamRow
		if row, err = s.rows.next(); err == nil {
			err = s.answer(ctx, row)
		}
		if bad, ok := errors.AsType[badRowError](err); ok && ctx.Err() == nil {
			s.sayf("warning: %v", bad.error)
			s.counts.Skipped, err = s.counts.Skipped+1, nil
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// badRowError is the fault of one row, after which the stream goes on.
type badRowError struct{ error }

func (b badRowError) Unwrap() error { return b.error }

func (s *streamer) answer(ctx context.Context, row *streamRow) error {
	if err := s.journal.settle(ctx, s.filler, row.Row); err != nil {
		return err
	}
	var problem error
	if row.Changes, problem = s.log.due(ctx, row.Row); problem != nil {
		s.warnOnce(row.line, problem.Error())
	}
	a, err := s.filler.Fill(ctx, row.Row)
	if errors.Is(err, live.ErrRow) {
		return badRowError{fmt.Errorf("%s: %w", row.place(), err)}
	} else if err != nil {
		return err
	}
	s.log.taken()
	s.lastDate = row.Time
	s.tell(row, a)
	// The row is on record before it is answered, so that a kill at any point loses neither.
	if err := s.journal.add(row.Row); err != nil {
		return err
	}
	cells := s.cellsOf(row, a)
	for _, o := range s.outputs {
		if err := o.write(s.rows, row, cells); err != nil {
			return err
		}
	}
	return s.journal.answered(s.filler)
}

// tell passes on the warnings, and the first of each run of faulty readings.
func (s *streamer) tell(row *streamRow, a live.Answer) {
	for _, warning := range a.Warnings {
		s.warnOnce(row.line, warning)
	}
	for i, fault := range a.Faults {
		if fault != method.Sound && !s.faulty[i] {
			s.sayf("warning: %s: node %q reads %g, which is taken for a fault (%v)", row.place(), s.nodes[i], row.Values[i], fault)
		}
		s.faulty[i] = fault != method.Sound || s.faulty[i] && a.Ages[i] > 0
	}
}

func (s *streamer) warnOnce(line int, warning string) {
	const remembered = 64
	if !slices.Contains(s.said, warning) {
		s.said = append(s.said[max(0, len(s.said)-remembered):], warning)
		s.sayf("warning: line %d: %s", line, warning)
	}
}
