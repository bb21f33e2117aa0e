package live

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/pipeline/model"
)

// A state is a line with this name and its version, a line of JSON, the arena's numbers, and the SHA-256 of all that.
// A change to the filters or to the order of the arena needs a new version, which must go on reading this one.
const (
	stateName    = "graft-live"
	stateVersion = 1
)

type storedState struct {
	Nodes []string `json:"nodes"`
	progress
}

// Save writes all that the Filler has learnt, but not its model. The size does not grow with the rows.
func (f *Filler) Save(w io.Writer) error {
	if f.failure != nil {
		return f.failure
	}
	head, err := json.Marshal(storedState{f.nodes, f.progress})
	if err != nil {
		return err
	}
	data := f.arena.Append(slices.Grow(fmt.Appendf(nil, "%s %d\n%s\n", stateName, stateVersion, head), f.arena.Bytes()+sha256.Size))
	sum := sha256.Sum256(data)
	_, err = w.Write(append(data, sum[:]...))
	return err
}

// Resume returns the Filler that Save wrote, in this or any earlier version, given the model that it had. With the
// same options it answers as that one would have.
func Resume(ctx context.Context, m *model.Fitted, state io.Reader, o Options) (*Filler, error) {
	f, err := open(m, o)
	if err != nil {
		return nil, err
	}
	in := bufio.NewReader(state)
	first, _ := in.ReadSlice('\n')
	text, named := strings.CutPrefix(strings.TrimSpace(string(first)), stateName+" ")
	switch version, err := strconv.Atoi(text); {
	case !named || err != nil || version < 1:
		return nil, fmt.Errorf("%w: it does not start with %q and a version", ErrState, stateName)
	case version > stateVersion:
		return nil, fmt.Errorf("%w: it has version %d, and this graft reads up to %d", ErrState, version, stateVersion)
	}
	hash := sha256.New()
	hash.Write(first)
	data, err := io.ReadAll(in)
	if err != nil {
		return nil, fmt.Errorf("reading the state: %w", err)
	}
	end := max(0, len(data)-sha256.Size)
	if hash.Write(data[:end]); !bytes.Equal(hash.Sum(nil), data[end:]) {
		return nil, fmt.Errorf("%w: it is cut short or damaged, as its checksum does not match", ErrState)
	}
	head, numbers, _ := bytes.Cut(data[:end], []byte("\n"))
	if err := f.restore(head, numbers); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrState, err)
	}
	for _, p := range f.parts {
		// A move that fails now failed then, and was warned of.
		if _ = p.move(ctx); ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return f, nil
}

func (f *Filler) restore(head, numbers []byte) error {
	var s storedState
	if err := json.Unmarshal(head, &s); err != nil {
		return err
	}
	n := len(f.channels)
	if !slices.Equal(s.Nodes, f.nodes) || len(s.Parts) != len(f.parts) || len(s.Means) != n || len(s.Units) != n || len(s.Layout.Centres) != n {
		return errors.New("it belongs to a model of other nodes or quantities")
	}
	if !s.Layout.Valid() || slices.Min(s.Units) <= 0 || slices.Contains(s.Parts, nil) {
		return errors.New("its layout is not usable")
	}
	for k, p := range f.parts {
		p.course = s.Parts[k]
		c := p.Change
		if c.Judged < 0 || len(c.Rows)/8/len(p.columns) < c.Judged || c.Judged > 0 && p.graph() == nil {
			return errors.New("its change of the graph does not fit the model")
		}
	}
	f.progress = s.progress
	if err := f.allocate(); err != nil {
		return err
	}
	if len(numbers) != f.arena.Bytes() {
		return fmt.Errorf("it has %d bytes of numbers, not %d", len(numbers), f.arena.Bytes())
	}
	f.arena.Restore(numbers)
	return nil
}
