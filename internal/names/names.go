// Package names finds the position of a name in a list.
//
// On a million nodes a map takes several trips to memory for each look-up, and the garbage collector reads it through
// on every cycle. This table holds no pointers, and answers for a short name from one cache line.
package names

import (
	"hash/maphash"
	"math/bits"

	"github.com/graft-gsp/graft/internal/memory"
)

// List has distinct names in the order in which they were added. Its zero value is empty.
type List struct {
	names []string
	// slots is a hash table with linear probing, at most half full.
	slots []slot
}

type slot struct {
	key
	// number is one more than the position, and zero in a free slot.
	number int32
}

// key is the end of a name, where similar names differ most, and its length up to one more than that.
type key struct {
	tail [tailBytes]byte
	size uint8
}

const tailBytes = 11

var seed = maphash.MakeSeed()

func keyOf(name string) (k key) {
	copy(k.tail[:], name[max(len(name)-tailBytes, 0):])
	k.size = uint8(min(len(name), tailBytes+1))
	return k
}

// Names returns the list itself, which the caller must not change.
func (l *List) Names() []string { return l.names }

// Find returns the position of a name.
func (l *List) Find(name string) (position int, found bool) {
	if len(l.slots) == 0 {
		return 0, false
	}
	number := int(l.slotOf(name).number)
	return max(number-1, 0), number > 0
}

// Add returns the position of a name, which goes at the end if it is new.
func (l *List) Add(name string) (position int, added bool) {
	if 2*len(l.names) == len(l.slots) {
		l.Grow(max(len(l.names), 4))
	}
	s := l.slotOf(name)
	if added = s.number == 0; added {
		l.names = append(l.names, name)
		*s = slot{keyOf(name), int32(len(l.names))}
	}
	return int(s.number) - 1, added
}

// Grow makes room for that many more names.
func (l *List) Grow(more int) {
	known, room := l.names, len(l.names)+more
	if 2*room <= len(l.slots) {
		return
	}
	l.names, l.slots = make([]string, 0, room), memory.Make[slot](1<<bits.Len(uint(2*room-1)))
	for _, name := range known {
		l.Add(name)
	}
}

// slotOf returns the slot of a name, or the free one where it belongs.
func (l *List) slotOf(name string) *slot {
	k, mask := keyOf(name), uint64(len(l.slots)-1)
	for at := maphash.String(seed, name); ; at++ {
		if s := &l.slots[at&mask]; s.number == 0 || s.key == k && (len(name) <= tailBytes || l.names[s.number-1] == name) {
			return s
		}
	}
}
