package patch

import (
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/pipeline/method"
)

// stage is what reports call the patches.
const stage = "patches"

// firstWarnings adds new warnings to a list, up to the few that a reader will read.
func firstWarnings(list, more []string) []string {
	const most = 3
	for _, warning := range more {
		if len(list) < most && !slices.Contains(list, warning) {
			list = append(list, warning)
		}
	}
	return list
}

// merge returns the choices of the most typical patch, with the errors and the first warnings of all.
func (f *fit) merge(reports []method.Report, result verdict) method.Report {
	r := f.job.OnOwnNodes(reports[f.tuned[0].patch])
	r.Warnings = nil
	var seen, unseen, noise pool
	smallest, largest := math.MaxInt, 0
	for k, p := range f.profiles {
		// Complete data has no gaps to weigh by.
		seen.add(reports[k].ExpectedError, p.gaps+1e-9*p.observed)
		unseen.add(reports[k].UnseenError, p.unseenGaps)
		noise.add(math.Sqrt(reports[k].NoiseVariance), p.observed)
		smallest, largest = min(smallest, len(f.patches[k].nodes)), max(largest, len(f.patches[k].nodes))
		r.Warnings = firstWarnings(r.Warnings, reports[k].Warnings)
	}
	r.ExpectedError, r.UnseenError = seen.rms(), unseen.rms()
	if r.NoiseEstimated {
		r.NoiseVariance = noise.rms() * noise.rms()
	}
	detail := fmt.Sprintf("%d of %d to %d nodes; ", len(f.patches), smallest, largest)
	if f.Rival != nil {
		detail += fmt.Sprintf("held-out error %.4g, from %.4g with one model of the graph; ", result.local, result.global)
	}
	detail += "the choices below are a typical patch's"
	r.Choices = slices.Concat([]method.Choice{{Stage: stage, Detail: detail}}, r.Choices)
	return r
}

// pool is a weighted root mean square, in which zero stands for an unknown value.
type pool struct{ length, weight float64 }

func (p *pool) add(value, weight float64) {
	if value > 0 {
		p.length, p.weight = math.Hypot(p.length, value*math.Sqrt(weight)), p.weight+weight
	}
}

func (p pool) rms() float64 {
	if p.weight == 0 {
		return 0
	}
	return p.length / math.Sqrt(p.weight)
}
