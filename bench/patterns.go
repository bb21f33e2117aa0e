package bench

import (
	"fmt"
	"strings"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// ParsePattern builds a pattern of gaps from its name and settings, such as "blocks:share=0.1,longest=24". The names are
// points, sparse, blocks, blackouts, thinned, outage, change, high and neighbours. A fault is a pipeline.ErrInvalidSetting.
func ParsePattern(spec string) (pattern crossval.Pattern, err error) {
	name, _, _ := strings.Cut(spec, ":")
	p, err := new(Registry).complete().gaps.find(kindNames["gaps"], strings.TrimSpace(name))
	if err == nil {
		pattern, err = p.parse("gaps", spec)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", pipeline.ErrInvalidSetting, err)
	}
	return pattern, nil
}
