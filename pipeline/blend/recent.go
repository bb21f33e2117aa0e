package blend

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/methods/interpolate"
)

// withRecall brings back a dropped straight line if no member that is kept has the latest rows. It costs next to
// nothing, and a stream that starts without those rows has all to learn.
func (v *validation) withRecall(ctx context.Context, kept, all []*runner) ([]*runner, error) {
	k := slices.IndexFunc(all, func(r *runner) bool { _, is := r.Method.(interpolate.Linear); return is && !slices.Contains(kept, r) })
	if k < 0 || slices.ContainsFunc(kept, func(r *runner) bool { return method.Recall(r.Model).Values != nil }) {
		return kept, nil
	}
	line := all[k]
	v.dropped = slices.DeleteFunc(v.dropped, func(name string) bool { return name == line.Name })
	if _, err := v.fit(progress.Mute(ctx), line, nil); err != nil {
		return nil, err
	}
	return append(kept, line), v.run(ctx, []*runner{line}, len(v.folds))
}

// Recall implements method.Recaller with the rows of the first member that keeps any.
func (p stacked) Recall() method.Recalled {
	for k, part := range p.Parts {
		r := method.Recall(part.Model)
		if r.Values == nil {
			continue
		}
		if part.Root {
			values := dense.Of(r.Values).Clone()
			for cell, root := range values.Data {
				values.Data[cell] = root * math.Abs(root)
			}
			r.Values = values.Dense()
		}
		// The lead alone answers unordered rows if the blend learnt from ordered ones.
		r.Costly = r.Costly && (k == 0 || !p.Ordered)
		return r
	}
	return method.Recalled{}
}
