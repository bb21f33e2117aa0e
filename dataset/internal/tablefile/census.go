package tablefile

import (
	"bufio"
	"bytes"
	"hash/maphash"
	"iter"
	"math"
	"math/bits"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// ExpectedRows estimates the height of the table from the sample and the size of the file.
func (t *Table) ExpectedRows() int {
	if t.Complete || t.Workbook != nil {
		return len(t.Head)
	} else if t.Fields != nil {
		return t.parquet.Rows
	}
	size := 0
	for _, r := range t.Head {
		size += max(r.Size, t.Width())
	}
	return max(len(t.Head), int(1.1*float64(t.Size)/float64(size)*float64(len(t.Head))))
}

// IsTallerThan counts the rows of a large table without parsing them, if they may be more than most.
// Empty lines and comments are taken to be as frequent as in the sample.
func (t *Table) IsTallerThan(most int) bool {
	switch {
	case t.Complete || t.keeps != nil:
		return false
	case t.Fields != nil:
		return t.parquet.Rows > most
	case t.sheet != nil:
		return t.sheet.isTallerThan(most + t.Head[0].Line - 1)
	case t.ExpectedRows() < most/4:
		return false
	}
	first, last := t.Head[0].Line, t.Head[len(t.Head)-1].Line
	lines := first - 1 + int(math.Ceil(float64(most)*float64(last-first+1)/float64(len(t.Head))))
	return t.Count("\n", lines) > lines
}

// HasMoreNonzerosThan counts the cells of a large text that have a digit other than 0, without parsing them.
func (t *Table) HasMoreNonzerosThan(most int) bool {
	if t.Delimiter == 0 || t.ExpectedRows()*t.Width() < most/4 {
		return false
	}
	again := t.Reopen()
	if again == nil {
		return false
	}
	// A cell is fresh until its first such digit, or an exponent's mark.
	var counts, keeps, starts [256]uint8
	for b := range keeps {
		switch {
		case b == '\n' || b == int(t.Delimiter):
			starts[b] = 1
		case b >= '1' && b <= '9':
			counts[b] = 1
		case b != 'e' && b != 'E':
			keeps[b] = 1
		}
	}
	buffer, count, fresh := make([]byte, input.BufferSize), 0, uint8(1)
	for err := error(nil); err == nil && count <= most; {
		var n int
		n, err = again.Read(buffer)
		for _, b := range buffer[:n] {
			count += int(fresh & counts[b])
			fresh = fresh&keeps[b] | starts[b]
		}
	}
	return count > most
}

// NewRoster returns a roster for the IDs in those columns.
func (t *Table) NewRoster(columns ...int) *input.Roster {
	r := input.NewRoster(t.File)
	if t.keeps == nil {
		r.IsPastLimit = func() bool { return t.hasMoreIDsThan(t.Options.Limits.Nodes, columns) }
	}
	return r
}

// hasMoreIDsThan reads a large table again, and keeps only a hash of each ID as it is spelled.
func (t *Table) hasMoreIDsThan(most int, columns []int) bool {
	if len(columns)*t.ExpectedRows() < most/4 {
		return false
	}
	ids := t.textCells(columns)
	if t.parquet != nil {
		ids = t.parquet.Cells(columns)
	}
	seen, seed := newHashSet(most), maphash.MakeSeed()
	for id := range ids {
		if seen.count > most {
			return true
		} else if id != "" {
			seen.add(maphash.String(seed, id))
		}
	}
	seen.flush()
	return seen.count > most
}

// textCells passes over those columns of a large text. It yields nothing for any other table.
func (t *Table) textCells(columns []int) iter.Seq[string] {
	return func(yield func(string) bool) {
		if t.Delimiter == 0 {
			return
		}
		again := t.Reopen()
		if again == nil {
			return
		}
		blocks := bufio.NewScanner(again)
		blocks.Buffer(make([]byte, input.BufferSize), input.BufferSize)
		blocks.Split(wholeLines)
		var r Row
		for blocks.Scan() {
			for text := range strings.SplitSeq(blocks.Text(), "\n") {
				if r.Line++; r.Line < t.Head[0].Line || lex.CommentMark(text) != "" {
					continue
				}
				r.Cells, _ = splitCells(r.Cells[:0], text, t.Delimiter)
				for _, c := range columns {
					if !yield(r.Cell(t.margin + c)) {
						return
					}
				}
			}
		}
	}
}

// wholeLines splits text into blocks of lines, which cost one string each.
func wholeLines(data []byte, atEOF bool) (advance int, block []byte, err error) {
	if end := bytes.LastIndexByte(data, '\n'); end >= 0 {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// hashSet counts distinct hashes by open addressing, in less memory than a map would take.
type hashSet struct {
	slots, pending []uint64
	count          int
}

const hashBatch = 256

// newHashSet has room for a few batches more than that many.
func newHashSet(most int) *hashSet { return &hashSet{slots: make([]uint64, most+most/2+4*hashBatch)} }

func (s *hashSet) add(hash uint64) {
	if s.pending = append(s.pending, hash|1); len(s.pending) == hashBatch {
		s.flush()
	}
}

// flush first loads the slots of a whole batch, so that the waits for memory overlap.
func (s *hashSet) flush() {
	var places, loaded [hashBatch]uint64
	for k, hash := range s.pending {
		places[k], _ = bits.Mul64(hash, uint64(len(s.slots)))
		loaded[k] = s.slots[places[k]]
	}
	for k, hash := range s.pending {
		if loaded[k] == hash {
			continue
		}
		i := int(places[k])
		for s.slots[i] != 0 && s.slots[i] != hash {
			if i++; i == len(s.slots) {
				i = 0
			}
		}
		if s.slots[i] == 0 {
			s.slots[i] = hash
			s.count++
		}
	}
	s.pending = s.pending[:0]
}
