package blend

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/method"
)

// stacked is a fitted blend. Its fields are its section of a model file.
type stacked struct {
	Parts []part `json:"members"`
	// Weights has the members' weights for each class of gap.
	Weights    [][]float64         `json:"weights"`
	Ordered    bool                `json:"ordered,omitempty"`
	Nodes      residual.Nodes      `json:"nodes"`
	Bounds     nodestats.Bounds    `json:"bounds,omitzero"`
	Correction *residual.Model     `json:"correction,omitempty"`
	Deviations residual.Deviations `json:"deviations"`
	// Noise is the variance that the lead's deviations included when those were learnt from, and that its answers leave out.
	Noise float64 `json:"noise,omitempty"`
}

// part is a fitted member.
type part struct {
	Model method.Model `json:"-"`
	// Root says that it works on square roots, and Bias is what squaring loses at each node.
	Root bool      `json:"root,omitempty"`
	Bias []float64 `json:"bias,omitempty"`
}

func (p part) fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	if p.Root {
		q.Values = roots(q.Values)
	}
	answer, err := job.Ask(ctx, p.Model, q)
	if err == nil && p.Root {
		squares(answer, values, p.Bias)
	}
	return answer, err
}

// Fill implements method.Filler.
func (p stacked) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	// Weights that were learnt with time do not hold without it.
	if (q.Unordered && p.Ordered) || gaps.Complete(values) {
		answer, err := p.Parts[0].fill(ctx, q)
		p.Bounds.Clamp(dense.Of(answer.Mean), values)
		return answer, err
	}
	capped, _ := nodestats.Winsorise(values)
	answers, sharing := make([]method.Answer, len(p.Parts)), series.Sharing(ctx)
	err := eachMember(ctx, len(answers), values, func(k int) (err error) {
		ctx, finish := progress.Step(sharing, 1/float64(len(answers)))
		defer finish()
		shown := q
		if k > 0 {
			shown.Values, shown.Std = capped.Dense(), false
		}
		if answers[k], err = p.Parts[k].fill(ctx, shown); err == nil {
			p.Bounds.Clamp(dense.Of(answers[k].Mean), values)
		}
		return err
	})
	if err != nil {
		return method.Answer{}, err
	}
	r := p.combine(values, answers)
	if p.Correction != nil {
		if err := p.Correction.Correct(ctx, r); err != nil {
			return method.Answer{}, err
		}
	}
	answer := answers[0]
	answer.Mean = r.Estimate.Dense()
	if p.Bounds.Clamp(r.Estimate, values); q.Std {
		std, err := p.deviations(ctx, r)
		if err != nil {
			return method.Answer{}, err
		}
		answer.Std = std.Dense()
	}
	return answer, nil
}

// deviations scales the lead's by what held-out readings showed of deviations with the noise in them.
func (p stacked) deviations(ctx context.Context, r residual.Recovery) (dense.Matrix, error) {
	if !(p.Noise > 0) || r.Std.Rows == 0 {
		return p.Deviations.Of(ctx, r)
	}
	clean := r.Std.Clone()
	r.Std = r.Std.Clone()
	for k, std := range clean.Data {
		r.Std.Data[k] = math.Sqrt(std*std + p.Noise)
	}
	std, err := p.Deviations.Of(ctx, r)
	for k := range std.Data {
		std.Data[k] *= clean.Data[k] / r.Std.Data[k]
	}
	return std, err
}

// combine returns the members' weighted mean at the gaps, and the lead's answer elsewhere.
func (p stacked) combine(values dense.Matrix, answers []method.Answer) residual.Recovery {
	r := residual.Recovery{Values: values, Estimate: dense.Of(answers[0].Mean).Clone(), Std: dense.Of(answers[0].Std)}
	if len(answers) == 1 {
		return r
	}
	for _, answer := range answers {
		r.Members = append(r.Members, dense.Of(answer.Mean))
	}
	class := classify(values, p.Ordered)
	for t := range values.Rows {
		for i, v := range values.Row(t) {
			if !math.IsNaN(v) {
				continue
			}
			sum := 0.0
			for k, w := range p.Weights[class[t*values.Cols+i]] {
				sum += w * r.Members[k].At(t, i)
			}
			r.Estimate.Set(t, i, sum)
		}
	}
	return r
}

// Kind names a blend in a model file.
const Kind = "blend"

// Store implements method.Storable.
func (p stacked) Store() (method.Section, error) {
	models := make([]method.Model, len(p.Parts))
	for k, part := range p.Parts {
		models[k] = part.Model
	}
	return method.NewSection(Kind, p, models...)
}

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var p stacked
	if err := json.Unmarshal(s.Body, &p); err != nil {
		return nil, err
	}
	members := len(p.Parts)
	fits := members > 0 && len(s.Models) == members && len(p.Weights) == classes && p.Nodes.Fit(nodes) &&
		!slices.ContainsFunc(p.Weights, func(w []float64) bool { return len(w) != members }) &&
		!slices.ContainsFunc(p.Parts, func(m part) bool { return m.Bias != nil && len(m.Bias) != nodes })
	if !fits {
		return nil, errors.New("its members, weights and nodes do not fit together")
	}
	for k, m := range s.Models {
		p.Parts[k].Model = m
	}
	if members == 1 {
		members = 0 // one member is the estimate itself
	}
	err := p.Deviations.Check(nodes)
	if p.Correction != nil {
		err = errors.Join(err, p.Correction.Check(nodes, members))
	}
	return p, err
}
