package pipeline

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/internal/covary"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/wiener"
)

// learning is the state of expectation-maximisation on one body of evidence. Covariance and Temporal share it.
type learning struct {
	evidence   Evidence
	draft      Draft
	learner    *covary.Learner
	statistics covary.Statistics
	passes     int
}

// newLearning takes the draft as the prior. It returns nil where no covariance can be learnt.
func newLearning(ctx context.Context, e Evidence, d Draft) (*learning, error) {
	if err := e.check(d); err != nil || e.MatrixFree || e.Degradation != nil {
		return nil, err
	}
	covariance, err := e.totalCovariance(ctx, d)
	if err != nil || covariance.Rows == 0 {
		return nil, err
	}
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
	learner, err := covary.NewLearner(dense.Of(e.History), dense.Of(e.Current), mean, covariance)
	if err != nil {
		return nil, err
	}
	return &learning{evidence: e, draft: d, learner: learner}, nil
}

// course is a sequence of passes. Shrinkage compounds from pass to pass where values are missing, so the
// final model must take exactly the course that its folds were scored on.
type course struct {
	// order is how far the statistics reach, and persistence the correlation in time that the first pass assumes.
	order       int
	persistence float64
	// recipes make the model for each further pass.
	recipes []covary.Recipe
}

// follow makes the passes of a course that have not been made yet.
func (l *learning) follow(ctx context.Context, c course) (err error) {
	for ; l.passes <= len(c.recipes) && err == nil; l.passes++ {
		var m covary.Model
		if l.passes == 0 {
			m = l.learner.Prior(min(c.order, 1), c.persistence)
		} else {
			m = l.learner.Maximise(l.statistics, c.recipes[l.passes-1])
		}
		l.statistics, err = l.learner.Expect(ctx, m, c.order, l.evidence.Seed<<8+uint64(l.passes))
	}
	return err
}

// conclude returns the draft that a recipe makes of the statistics so far. Denoising keeps as much of the
// draft's noise variance as the learnt covariance can contain; gaps are filled the same without.
func (l *learning) conclude(r covary.Recipe, denoise bool) (Draft, error) {
	m := l.learner.Extend(l.learner.Maximise(l.statistics, r))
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
	d.Detail = fmt.Sprintf("prior worth %.0f snapshots, taper %g, isolation %g", r.Strength, r.Taper, r.Isolation)
	if l.evidence.History != nil {
		d.Detail += fmt.Sprintf(", history weighted %g", r.History)
	}
	if r.Order > 0 {
		d.Prior = wiener.Autoregressive{Mean: m.Mean, Lags: lags.Dense(), Innovation: innovation.Sym(), Initial: m.At(0).Clone().Sym()}
		d.Detail = fmt.Sprintf("order %d, %s", r.Order, d.Detail)
		return d, nil
	}
	// The covariance is that of readings: the signal's is what remains without the noise.
	innovation.AddDiagonal(-d.NoiseVariance)
	d.Prior = wiener.Gaussian{Mean: m.Mean, Covariance: innovation.Sym()}
	return d, nil
}

// learn takes a course from the draft, and concludes it by a recipe. Where nothing can be learnt, the draft stays.
func learn(ctx context.Context, e Evidence, d Draft, c course, r covary.Recipe) (Draft, error) {
	l, err := newLearning(ctx, e, d)
	if l == nil {
		return d, err
	}
	if err := l.follow(ctx, c); err != nil {
		return Draft{}, err
	}
	return l.conclude(r, true)
}

// startingRecipe gives the prior as many snapshots as half the nodes, where a sample covariance begins to be usable.
func startingRecipe(nodes, order int) covary.Recipe {
	return covary.Recipe{Order: order, Strength: max(1, float64(nodes)/2), History: 0.5, Taper: 0.03}
}
