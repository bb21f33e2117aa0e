package blend

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Settled is a blend whose choices are made: its members, their transforms and weights, and what it learnt of their
// errors. None of those depends on the particular nodes, so others can be fitted with them and no held-out values.
// It is immutable.
type Settled struct {
	members []Member
	// prior has no models.
	prior stacked
	// relativeError is the expected error over the nodes' deviation.
	relativeError float64
}

func settle(j *job.Job, runners []*runner, p stacked) *Settled {
	s := &Settled{prior: p}
	s.prior.Parts = slices.Clone(p.Parts)
	for k, r := range runners {
		s.members, s.prior.Parts[k].Model = append(s.members, Member{r.Name, r.settled}), nil
	}
	if deviation := j.Deviation(); deviation > 0 {
		s.relativeError = j.Report.ExpectedError / deviation
	}
	return s
}

// Fit implements method.Method. The model is a *pipeline.Fitted.
func (s *Settled) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	j, err := open(ctx, task)
	if err != nil {
		return nil, err
	}
	v := &validation{job: j}
	p := s.prior
	p.Parts, p.Nodes, p.Bounds = slices.Clone(p.Parts), standardise(j, j.Now), nodestats.FindBounds(j.History, j.Current)
	if p.Deviations.Model = p.Deviations.Model.MovedTo(p.Nodes); p.Correction != nil {
		p.Correction = p.Correction.MovedTo(p.Nodes)
	}
	for k, m := range s.members {
		r := &runner{Member: m, leads: k == 0, part: p.Parts[k]}
		if _, err := v.fit(ctx, r, nil); err != nil {
			return nil, err
		}
		if r.Bias != nil {
			r.Bias = inProportion(r.Bias, s.prior.Nodes.Scale, p.Nodes.Scale)
		}
		p.Parts[k] = r.part
	}
	j.Report = j.OnOwnNodes(p.Parts[0].Model.Report())
	j.Report.ExpectedError = s.relativeError * j.Deviation()
	return model.New(task, p, j.Report), nil
}

// inProportion returns, for nodes of other scales, the biases that are the median share of those.
func inProportion(bias, from, to []float64) []float64 {
	shares := make([]float64, len(bias))
	for i, b := range bias {
		shares[i] = b / from[i]
	}
	slices.Sort(shares)
	moved := make([]float64, len(to))
	for i, scale := range to {
		moved[i] = shares[len(shares)/2] * scale
	}
	return moved
}
