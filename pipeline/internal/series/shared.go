package series

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"math"
	"sync"

	"github.com/graft-gsp/graft/internal/dense"
)

type sharedKey struct{}

// completions remembers completions that several methods need, as joint starts from lowrank's.
type completions struct {
	mutex sync.Mutex
	seed  maphash.Seed
	of    map[uint64]func() (dense.Matrix, error)
}

// Sharing returns a context under which methods that meet the same values share their work. Results stay the same.
func Sharing(ctx context.Context) context.Context {
	return context.WithValue(ctx, sharedKey{}, &completions{seed: maphash.MakeSeed(), of: map[uint64]func() (dense.Matrix, error){}})
}

// Shared returns what complete does, which depends only on the values and settings. The result must not be changed.
func Shared[Settings comparable](ctx context.Context, values dense.Matrix, settings Settings, complete func() (dense.Matrix, error)) (dense.Matrix, error) {
	shared, ok := ctx.Value(sharedKey{}).(*completions)
	if !ok {
		return complete()
	}
	var hash maphash.Hash
	hash.SetSeed(shared.seed)
	maphash.WriteComparable(&hash, settings)
	row := make([]byte, 8*values.Cols)
	for r := range values.Rows {
		for i, v := range values.Row(r) {
			if math.IsNaN(v) {
				v = math.Inf(1) // no NaN equals another
			}
			binary.LittleEndian.PutUint64(row[8*i:], math.Float64bits(v))
		}
		_, _ = hash.Write(row) // it never fails
	}
	key := hash.Sum64()
	shared.mutex.Lock()
	if shared.of[key] == nil {
		shared.of[key] = sync.OnceValues(complete)
	}
	complete = shared.of[key]
	shared.mutex.Unlock()
	return complete()
}
