package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Options say how a study is run. None of them changes a trial's result.
type Options struct {
	// Workers is the number of trials run at once. By default there is one for each core, or a single one
	// if a Synthetic scenario is so large that its methods use every core themselves. A trial on a
	// small graph keeps to one core; on a larger one, the methods use threads if cores are left over.
	Workers int
	// Shard selects a part of the trials, for Merge to join with the others.
	Shard Shard
	// Progress is called once at the start and then after each trial, never concurrently.
	Progress func(Progress)
}

// Progress counts trials. Done includes the Resumed ones, which were found in the folder.
type Progress struct {
	Done, Resumed, Total int
	// Failures counts the rows that hold an error.
	Failures int
}

// Run runs the trials that the folder does not hold yet, and then writes the summaries and the report there.
// If ctx ends or the process dies, only the trials in flight are lost, and the same call resumes.
// A method that fails or panics leaves a row that says why, and is no error here.
func (s Study) Run(ctx context.Context, dir string, options Options) (*Results, error) {
	if options.Workers < 0 {
		return nil, fmt.Errorf("%w: workers is %d", ErrInvalidStudy, options.Workers)
	}
	m, err := s.manifest(options.Shard)
	if err != nil {
		return nil, err
	}
	unlock, err := claim(dir, m)
	if err != nil {
		return nil, err
	}
	defer unlock()

	r := &runner{study: s, part: part{dir, m}, notify: options.Progress}
	if r.found, err = takeInventory(ctx, r.part); err != nil {
		return nil, err
	}
	if r.journal, err = openJournal(r.part, r.found.length); err != nil {
		return nil, err
	}
	if err := errors.Join(r.run(ctx, s.workers(options.Workers)), r.journal.file.Close()); err != nil {
		return nil, err
	}
	return finish(ctx, dir, m, []part{r.part})
}

func (s Study) workers(asked int) int {
	if asked > 0 {
		return asked
	}
	for _, scenario := range s.Scenarios {
		if synthetic, ok := scenario.(Synthetic); ok && synthetic.Nodes > largestDecomposed {
			return 1
		}
	}
	return runtime.GOMAXPROCS(0)
}

type runner struct {
	part
	study Study
	found *inventory
	taken atomic.Int64 // how many of the shard's trials workers have claimed
	// coresToSpare lets the methods of a large case use threads.
	coresToSpare bool

	mutex    sync.Mutex
	journal  *journal
	progress Progress
	notify   func(Progress)
}

func (r *runner) run(ctx context.Context, workers int) error {
	r.progress = Progress{Done: r.found.trials, Resumed: r.found.trials, Total: r.manifest.owned(), Failures: r.found.failures}
	if r.notify == nil {
		r.notify = func(Progress) {}
	}
	r.notify(r.progress)
	group, ctx := errgroup.WithContext(ctx)
	workers = min(workers, r.progress.Total-r.progress.Done)
	r.coresToSpare = workers < runtime.GOMAXPROCS(0)
	for range workers {
		group.Go(func() error { return r.work(ctx) })
	}
	return group.Wait()
}

func (r *runner) work(ctx context.Context) error {
	shard := r.manifest.Shard
	for ctx.Err() == nil {
		position := int(r.taken.Add(1)-1)*shard.Count + shard.Index - 1
		if position >= r.manifest.size() {
			return nil
		}
		if r.found.has(position) {
			continue
		}
		t, shown, err := r.study.runTrial(ctx, position, r.coresToSpare)
		if err == nil && shown != nil {
			err = shown.write(r.dir, position/r.study.Trials)
		}
		if err == nil {
			err = r.record(t)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (r *runner) record(t trial) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err := r.journal.append(t); err != nil {
		return err
	}
	r.progress.Done++
	r.progress.Failures += t.failures()
	r.notify(r.progress)
	return nil
}
