package bench

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/graft-gsp/graft/bench/internal/folder"
)

// Options say how a study is run. None of them changes a trial's result.
type Options struct {
	// Workers is the number of trials run at once. By default there is one for each core, or a single one
	// if a built-in scenario is so large that its methods use every core themselves. A trial on a
	// small graph keeps to one core; on a larger one, the methods use threads if cores are left over.
	Workers int
	// Shard selects a part of the trials, for Merge to join with the others.
	Shard Shard
	// NoFigures saves the time of writing figures/, and removes the files of an earlier run there. The page still has them all.
	NoFigures bool
	// Progress is called once at the start and then after each trial, never concurrently.
	Progress func(Progress)
}

// Progress counts trials. Done includes the Resumed ones, which were found in the folder.
type Progress struct {
	Done, Resumed, Total int
	// Failures counts the rows that hold an error.
	Failures int
	// KeptRows counts the rows that were found in the folder for trials that lacked some method's.
	KeptRows int
}

// Run makes the rows that the folder does not hold yet, and then writes the summaries and the report there. The folder
// may hold a study with fewer trials, methods or scenarios.
// If ctx ends or the process dies, only the trials in flight are lost, and the same call resumes.
// A method that fails or panics leaves a row that says why, and is no error here.
func (s Study) Run(ctx context.Context, dir string, options Options) (*Results, error) {
	if options.Workers < 0 {
		return nil, fmt.Errorf("%w: workers is %d", ErrInvalidStudy, options.Workers)
	}
	f, unlock, err := s.claim(ctx, dir, options.Shard)
	if err != nil {
		return nil, err
	}
	defer unlock()

	r := &runner{study: s, Folder: f, notify: options.Progress}
	if r.found, r.journal, err = f.Resume(ctx); err != nil {
		return nil, err
	}
	if err := errors.Join(r.run(ctx, s.workers(options.Workers)), r.journal.Close()); err != nil {
		return nil, err
	}
	return finish(ctx, f, []folder.Folder{f}, !options.NoFigures)
}

// Reserve makes dir the study's folder without running it, so that a clash is found before shards are sent to a cluster.
func (s Study) Reserve(dir string) error {
	_, unlock, err := s.claim(context.Background(), dir, Shard{})
	if err == nil {
		unlock()
	}
	return err
}

func (s Study) workers(asked int) int {
	if asked > 0 {
		return asked
	}
	for _, scenario := range s.Scenarios {
		if sized, ok := scenario.(interface{ nodes() int }); ok && sized.nodes() > largestDecomposed {
			return 1
		}
	}
	return runtime.GOMAXPROCS(0)
}

type runner struct {
	folder.Folder
	study Study
	found *folder.Inventory
	// coresToSpare lets the methods of a large case use threads.
	coresToSpare bool

	mutex    sync.Mutex
	next     func() (position int, ok bool)
	journal  *folder.Journal
	progress Progress
	notify   func(Progress)
}

func (r *runner) run(ctx context.Context, workers int) error {
	r.progress = Progress{Done: r.found.Trials, Resumed: r.found.Trials, Total: r.Manifest.Owned(), Failures: r.found.Failures}
	r.progress.KeptRows = r.found.Rows - r.found.Trials*len(r.study.Methods)
	if r.notify == nil {
		r.notify = func(Progress) {}
	}
	r.notify(r.progress)
	var stop func()
	r.next, stop = iter.Pull(r.Manifest.Positions())
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	workers = min(workers, r.progress.Total-r.progress.Done)
	r.coresToSpare = workers < runtime.GOMAXPROCS(0)
	for range workers {
		group.Go(func() error { return r.work(ctx) })
	}
	return group.Wait()
}

func (r *runner) work(ctx context.Context) error {
	for ctx.Err() == nil {
		r.mutex.Lock()
		position, ok := r.next()
		r.mutex.Unlock()
		if !ok {
			return nil
		}
		absent := r.found.Absent(position)
		if len(absent) == 0 {
			continue
		}
		t, err := r.study.runTrial(ctx, position, absent, r.coresToSpare)
		if err == nil && t.shown.sample != nil {
			err = r.UpdateSample(position/r.study.Trials, t.shown.sample, t.methods)
		}
		if err == nil {
			err = r.record(context.WithoutCancel(ctx), t)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (r *runner) record(ctx context.Context, t *trial) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err := r.AppendLearnt(t.learnt); err != nil {
		return err
	}
	if err := r.journal.Append(ctx, t.Trial); err != nil {
		return err
	}
	r.progress.Done++
	r.progress.Failures += t.Failures()
	r.notify(r.progress)
	return nil
}
