package meter

import "github.com/graft-gsp/graft/pipeline/method"

// Recall implements method.Recaller.
func (p filler) Recall() method.Recalled { return method.Recall(p.rates) }
