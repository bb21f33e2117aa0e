package pipeline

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
)

// A model file has three lines: this name with the format's version, the model as JSON, and that line's checksum.
const (
	formatName    = "graft-model"
	formatVersion = 1
)

// Save writes a model that a pipeline or a baseline fitted. The file holds numbers alone, so it loads
// without the plug-ins that made it.
func Save(w io.Writer, model Model) error {
	fitted, ok := model.(*Fitted)
	if !ok || fitted == nil {
		return fmt.Errorf("%w: %T is not a *pipeline.Fitted", ErrNotStorable, model)
	}
	stored, err := fitted.store()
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
func Load(r io.Reader) (*Fitted, error) {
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
		return nil, fmt.Errorf("%w: it is cut short or damaged, as its checksum does not match", ErrCorruptModel)
	}
	var stored storedModel
	if err := json.Unmarshal(body, &stored); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCorruptModel, err)
	}
	model, err := stored.restore()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCorruptModel, err)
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
		return fmt.Errorf("%w: it does not start with %q and a version", ErrCorruptModel, formatName)
	case version > formatVersion:
		return fmt.Errorf("%w: it has format %d, and this version reads up to %d", ErrNewerModel, version, formatVersion)
	}
	return nil
}
