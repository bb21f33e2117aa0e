package dense

import (
	"math"
	"math/bits"
	"sync"
	"unsafe"

	"github.com/graft-gsp/graft/internal/memory"
)

// smallestClass keeps every capacity a whole number of cache lines.
const smallestClass = 64

// pools holds spare buffers by class, each as a pointer to its first value so that storing it allocates nothing.
var pools [4 * bits.UintSize]sync.Pool

// classOf rounds a size up to one of four capacities in each power of two.
func classOf(size int) (class, capacity int) {
	last := max(size, smallestClass) - 1
	shift := bits.Len(uint(last)) - 3
	return 4*shift + last>>shift&3, (last>>shift + 1) << shift
}

// Borrow returns a contiguous scratch matrix whose contents are arbitrary. Under the race detector they
// are NaN, so that tests expose code that reads them.
func Borrow(rows, cols int) Matrix {
	class, capacity := classOf(rows * cols)
	var m Matrix
	if first, ok := pools[class].Get().(*float64); ok {
		m = Wrap(rows, cols, unsafe.Slice(first, capacity))
	} else {
		m = Wrap(rows, cols, memory.Make[float64](capacity))
	}
	if poisonBorrowed {
		for i := range m.Data {
			m.Data[i] = math.NaN()
		}
	}
	return m
}

// Release gives borrowed matrices back, each once. They must not be used afterwards. Releasing is optional.
func Release(borrowed ...Matrix) {
	for _, m := range borrowed {
		if class, capacity := classOf(cap(m.Data)); capacity == cap(m.Data) {
			pools[class].Put(unsafe.SliceData(m.Data))
		}
	}
}
