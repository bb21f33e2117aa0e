package input

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/internal/names"
)

// Roster numbers the IDs of one file in order of appearance. IDs that look the same are the same.
type Roster struct {
	*File
	IDs []string
	// canonical has their canonical forms, and respelt says that some ID is not in that form.
	canonical names.List
	respelt   bool
	// text holds the latest IDs end to end, so that they neither keep their lines nor are an object each.
	text strings.Builder
	// IsPastLimit, if set, counts the IDs of the whole file in little memory. It is asked once there are very many.
	IsPastLimit func() bool
}

// NewRoster returns an empty list of a file's nodes.
func NewRoster(in *File) *Roster { return &Roster{File: in} }

// Grow makes room for that many more IDs.
func (r *Roster) Grow(more int) {
	r.IDs = slices.Grow(r.IDs, more)
	r.canonical.Grow(more)
}

// Position returns that of an ID, if it has been added.
func (r *Roster) Position(id string) (int, bool) { return r.canonical.Find(lex.Canonical(id)) }

// Add returns the position of an ID.
func (r *Roster) Add(id string, line int) (int, error) {
	key := lex.Canonical(id)
	r.respelt = r.respelt || key != id
	if i, ok := r.canonical.Find(key); ok {
		if r.respelt && r.IDs[i] != id && r.First("spelling") {
			r.Note(line, "IDs such as %+q and %+q differ only in padding or Unicode form, and were taken as one", r.IDs[i], id)
		}
		return i, nil
	}
	if key == "" {
		return 0, r.Fail(ErrFormat, line, "a node's ID is empty")
	}
	if err := r.CheckSize(line, 0, len(r.IDs)+1); err != nil {
		return 0, err
	}
	if r.IsPastLimit != nil && len(r.IDs) == r.Options.Limits.Nodes/8 && r.IsPastLimit() {
		return 0, r.TooManyNodes(0)
	}
	id = r.keep(id)
	r.IDs = append(r.IDs, id)
	i, _ := r.canonical.Add(lex.Canonical(id))
	return i, nil
}

// keep returns a copy of an ID.
func (r *Roster) keep(id string) string {
	if r.text.Cap()-r.text.Len() < len(id) {
		size := max(min(2*r.text.Cap(), BufferSize), len(id))
		r.text.Reset()
		r.text.Grow(size)
	}
	r.text.WriteString(id)
	return r.text.String()[r.text.Len()-len(id):]
}

// AddNew is add for a list in which each node stands once.
func (r *Roster) AddNew(id string, line int) error {
	known := len(r.IDs)
	i, err := r.Add(id, line)
	if err == nil && i < known {
		return r.Fail(ErrFormat, line, "node %s is listed twice", lex.Quote(id))
	}
	return err
}

// WarnOfTwins reports IDs that differ only in case.
func (r *Roster) WarnOfTwins() {
	folded := map[string]int{}
	for i, id := range r.IDs {
		key := lex.Fold(id)
		if key == id {
			continue
		}
		twin, ok := r.canonical.Find(key)
		if !ok {
			twin, ok = folded[key]
		}
		if ok && twin != i {
			r.Warn(0, "IDs such as %s and %s differ only in case, and were kept as different nodes", lex.Quote(r.IDs[twin]), lex.Quote(id))
			return
		}
		folded[key] = i
	}
}

// Find returns the position of a row's ID among those of the header.
func (r *Roster) Find(id string, line int) (int, error) {
	if i, ok := r.Position(id); ok {
		return i, nil
	}
	if i := slices.IndexFunc(r.IDs, func(other string) bool { return lex.Fold(other) == lex.Fold(id) }); i >= 0 {
		return i, nil
	}
	return 0, r.Fail(ErrFormat, line, "node %s has a row in the matrix but no column", lex.Quote(id))
}
