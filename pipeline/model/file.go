package model

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/pipeline/method"
)

var (
	// ErrNotStorable reports a model that Save cannot write.
	ErrNotStorable = errors.New("the model cannot be stored")
	// ErrCorrupt reports a file that is cut short, damaged or not a model.
	ErrCorrupt = errors.New("not an intact graft model")
	// ErrNewer reports a file in a later format than this version reads.
	ErrNewer = errors.New("the model needs a newer version of graft")
	// ErrNoDecoder reports an intact file with a section that none of the decoders reads.
	ErrNoDecoder = errors.New("there is no decoder for the model's part")
)

// A model file has three lines: this name with the format's version, the model as JSON, and that line's checksum.
const (
	formatName    = "graft-model"
	formatVersion = 3
)

// Save writes a *Fitted whose fillers are each a method.Storable, or priors of package wiener. Of makes one of any model.
func Save(w io.Writer, m method.Model) error {
	fitted, ok := m.(*Fitted)
	if !ok {
		return fmt.Errorf("%w: a %T does not know its nodes; give it to model.Of first", ErrNotStorable, m)
	}
	stored, err := store(fitted)
	if err != nil {
		return err
	}
	body, err := json.Marshal(stored)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotStorable, err)
	}
	out := bufio.NewWriter(w)
	_, err = fmt.Fprintf(out, "%s %d\n%s\n%s\n", formatName, formatVersion, body, checksum(body))
	return errors.Join(err, out.Flush())
}

func checksum(body []byte) string { return fmt.Sprintf("sha256 %x", sha256.Sum256(body)) }

// Load reads what Save wrote, in this or any earlier version. The model gives the same answers.
func Load(r io.Reader, decoders Decoders) (*Fitted, error) {
	in := bufio.NewReader(r)
	if err := readHeader(in); err != nil {
		return nil, err
	}
	rest, err := io.ReadAll(in)
	if err != nil {
		return nil, fmt.Errorf("reading the model: %w", err)
	}
	body, sum, _ := bytes.Cut(rest, []byte("\n"))
	body = bytes.TrimSuffix(body, []byte("\r"))
	if string(bytes.TrimSpace(sum)) != checksum(body) {
		return nil, fmt.Errorf("%w: it is cut short or damaged, as its checksum does not match", ErrCorrupt)
	}
	var stored storedModel
	if err := json.Unmarshal(body, &stored); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	model, err := stored.restore(decoders)
	switch {
	case errors.Is(err, ErrNoDecoder):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return model, nil
}

func readHeader(in *bufio.Reader) error {
	line, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return fmt.Errorf("reading the model: %w", err)
	}
	text, named := strings.CutPrefix(strings.TrimSpace(string(line)), formatName+" ")
	version, err := strconv.Atoi(text)
	switch {
	case !named || err != nil || version < 1:
		return fmt.Errorf("%w: it does not start with %q and a version", ErrCorrupt, formatName)
	case version > formatVersion:
		return fmt.Errorf("%w: it has format %d, and this version reads up to %d", ErrNewer, version, formatVersion)
	}
	return nil
}
