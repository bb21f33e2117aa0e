package patch

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"runtime"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Kind names the model in a model file.
const Kind = "patches"

// filler answers with the weighted mean of its patches' models. Their errors at a shared node are nearly the
// same, so deviations are averaged likewise.
type filler struct {
	patches []patch
	models  []method.Model
}

// Fill implements method.Filler.
func (p filler) Fill(ctx context.Context, q method.Query) (joined method.Answer, err error) {
	values := dense.Of(q.Values)
	joined.Mean = dense.New(values.Rows, values.Cols).Dense()
	if q.Std {
		joined.Std = dense.New(values.Rows, values.Cols).Dense()
	}
	// Answers are added in the order of the patches, whatever the number of threads, and only a batch is held.
	answers, shares := make([]method.Answer, 16*runtime.GOMAXPROCS(0)), 1/float64(len(p.patches))
	for first := 0; first < len(p.patches); first += len(answers) {
		batch := p.patches[first:min(first+len(answers), len(p.patches))]
		if err := sideBySide(ctx, len(batch), shares*float64(len(batch)), func(ctx context.Context, k int) (err error) {
			answers[k], err = job.Ask(ctx, p.models[first+k], method.Query{Rows: q.Select(nil, batch[k].nodes), Std: q.Std})
			return err
		}); err != nil {
			return method.Answer{}, err
		}
		for k, patch := range batch {
			patch.add(dense.Of(joined.Mean), dense.Of(answers[k].Mean))
			if answers[k].Std == nil {
				joined.Std = nil
			} else if joined.Std != nil {
				patch.add(dense.Of(joined.Std), dense.Of(answers[k].Std))
			}
			joined.Warnings = firstWarnings(joined.Warnings, answers[k].Warnings)
		}
	}
	return joined, nil
}

// add adds the patch's share of its answer to the whole graph's.
func (p patch) add(whole, answer dense.Matrix) {
	for r := range answer.Rows {
		row := whole.Row(r)
		for at, v := range answer.Row(r) {
			row[p.nodes[at]] += p.weights[at] * v
		}
	}
}

// sideBySide does that many jobs, which together are a share of the context's work. Where there are enough
// for all threads, each keeps to one.
func sideBySide(ctx context.Context, jobs int, share float64, work func(ctx context.Context, k int) error) error {
	inner := ctx
	if jobs >= 2*runtime.GOMAXPROCS(0) {
		inner = dense.Serial(ctx)
	}
	return dense.Parallel(ctx, jobs, math.Inf(1), func(k int) error {
		ctx, finish := progress.Step(inner, share/float64(jobs))
		defer finish()
		return work(ctx, k)
	})
}

type storedPatch struct {
	Nodes   []int         `json:"nodes"`
	Weights packed.Floats `json:"weights"`
}

// Store implements method.Storable.
func (p filler) Store() (method.Section, error) {
	stored := make([]storedPatch, len(p.patches))
	for k, patch := range p.patches {
		stored[k] = storedPatch{patch.nodes, packed.Pack(patch.weights)}
	}
	return method.NewSection(Kind, stored, p.models...)
}

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var stored []storedPatch
	if err := json.Unmarshal(s.Body, &stored); err != nil {
		return nil, err
	}
	if len(stored) != len(s.Models) {
		return nil, fmt.Errorf("there are %d patches and %d models", len(stored), len(s.Models))
	}
	p, total := filler{models: s.Models}, make([]float64, nodes)
	for k, kept := range stored {
		var u packed.Unpacker
		weights := u.Values("list of weights", kept.Weights, len(kept.Nodes))
		if u.Err != nil {
			return nil, u.Err
		}
		if len(kept.Nodes) == 0 {
			return nil, fmt.Errorf("patch %d has no nodes", k+1)
		}
		for at, i := range kept.Nodes {
			if i < 0 || i >= nodes || weights[at] < 0 {
				return nil, fmt.Errorf("patch %d cannot give node %d the weight %g", k+1, i, weights[at])
			}
			total[i] += weights[at]
		}
		p.patches = append(p.patches, patch{kept.Nodes, weights})
	}
	for i, sum := range total {
		if math.Abs(sum-1) > 1e-9 {
			return nil, fmt.Errorf("the weights of node %d add up to %g", i, sum)
		}
	}
	return p, nil
}
