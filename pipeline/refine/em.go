package refine

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/pipeline/refine/internal/covary"
	"github.com/graft-gsp/graft/wiener"
)

// emState is the state of expectation-maximisation on one body of evidence. Covariance and Temporal share it.
type emState struct {
	evidence   Evidence
	draft      Draft
	learner    *covary.Learner
	statistics covary.Statistics
	passes     int
}

// newEM takes the draft as the prior. It returns nil where no covariance can be learnt.
func newEM(ctx context.Context, e Evidence, d Draft) (*emState, error) {
	symmetric, err := e.Covariance(ctx, d)
	if symmetric == nil {
		return nil, err
	}
	covariance := dense.OfSymmetric(symmetric)
	for i, variance := range markov.Diagonal(covariance) {
		if !(variance > 0) {
			return nil, nil
		}
		covariance.Set(i, i, variance*(1+1e-8)) // a noise-free prior may be singular
	}
	mean := d.Mean
	if gaussian, ok := d.Prior.(wiener.Gaussian); ok && len(gaussian.Mean) == len(mean) {
		mean = gaussian.Mean
	}
	learner, err := covary.NewLearner(shortened(dense.Of(e.History)), shortened(dense.Of(e.Current)), mean, covariance)
	if err != nil {
		return nil, err
	}
	return &emState{evidence: e, draft: d, learner: learner}, nil
}

// schedule is a sequence of passes of expectation-maximisation. Shrinkage compounds from pass to pass where values are missing, so the
// final model must take exactly the schedule that its folds were scored on.
type schedule struct {
	// order is how far the statistics reach, and persistence the correlation in time that the first pass assumes.
	order       int
	persistence float64
	// passes has the hyperparameters of the model for each further pass.
	passes []covary.Hyperparameters
}

// follow makes the passes of a schedule that have not been made yet.
func (l *emState) follow(ctx context.Context, c schedule) (err error) {
	for ; l.passes <= len(c.passes) && err == nil; l.passes++ {
		var m covary.Model
		if l.passes == 0 {
			m = l.learner.Prior(min(c.order, 1), c.persistence)
		} else {
			m = l.learner.Maximise(l.statistics, c.passes[l.passes-1])
		}
		l.statistics, err = l.learner.Expect(ctx, m, c.order, l.evidence.Seed<<8+uint64(l.passes))
	}
	return err
}

// conclude returns the draft that hyperparameters make of the statistics so far. Denoising keeps as much of the
// draft's noise variance as the learnt covariance can contain; gaps are filled the same without.
func (l *emState) conclude(h covary.Hyperparameters, denoise bool) (Draft, error) {
	m := l.learner.Extend(l.learner.Maximise(l.statistics, h))
	lags, innovation, err := m.Autoregression()
	if err != nil {
		return Draft{}, err
	}
	d := l.draft
	d.Mean, d.NoiseVariance = m.Mean, 0
	if denoise {
		chain, err := markov.NewChain(lags, innovation, m.At(0))
		if err != nil {
			return Draft{}, err
		}
		share := 0.8
		if l.evidence.NoiseVariance != nil {
			share = 2 // sampling error understates the least eigenvalue
		}
		d.NoiseVariance = min(l.draft.NoiseVariance, share*chain.NoiseLimit())
	}
	d.Detail = "learnt how the nodes move together"
	if h.Order > 0 {
		d.Prior = wiener.Autoregressive{Mean: m.Mean, Lags: lags.Dense(), Innovation: innovation.Sym(), Initial: m.At(0).Clone().Sym()}
		d.Detail = fmt.Sprintf("learnt how each snapshot follows from earlier ones (autoregression of order %d)", h.Order)
		return d, nil
	}
	// The covariance is that of readings: the signal's is what remains without the noise.
	innovation.AddDiagonal(-d.NoiseVariance)
	d.Prior = wiener.Gaussian{Mean: m.Mean, Covariance: innovation.Sym()}
	return d, nil
}

// learn follows a schedule from the draft, and concludes it. Where nothing can be learnt, the draft stays.
func learn(ctx context.Context, e Evidence, d Draft, c schedule, h covary.Hyperparameters) (Draft, error) {
	l, err := newEM(ctx, e, d)
	if l == nil {
		return d, err
	}
	if err := l.follow(ctx, c); err != nil {
		return Draft{}, err
	}
	return l.conclude(h, true)
}
