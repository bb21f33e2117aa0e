package input

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/graft-gsp/graft/internal/memory"
)

// File is an open file with its compression taken off.
type File struct {
	Journal
	Options Options
	*bufio.Reader
	// Size is that of the content in bytes: an estimate if it is compressed, and 0 if it is not known.
	Size int64
	// Workbook holds the whole file if it is one. Sheet is the one that its path names.
	Workbook []byte
	Sheet    string
	Stopped  func() error
	file     *os.File
	// fileSize is that of a regular file as it is stored, and packed is how much of it has been read.
	fileSize, packed int64
}

// BufferSize is the most bytes that can be peeked at.
const BufferSize = 1 << 16

// Open opens a path, or standard input, and tells its packaging by content. The options must be resolved.
func Open(ctx context.Context, name string, o Options) (*File, error) {
	in := &File{Journal: Journal{Path: name}, Options: o, Stopped: ctx.Err}
	source := o.Stdin
	if source == nil {
		source = os.Stdin
	}
	if name != StdinPath {
		name, in.Sheet = SplitSheet(name)
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		in.file, source = file, file
		if info, err := file.Stat(); err == nil && info.IsDir() {
			in.Close()
			return nil, in.Fail(ErrFormat, 0, "this is a folder, not a file")
		} else if err == nil && info.Mode().IsRegular() {
			in.Size, in.fileSize = info.Size(), info.Size()
		}
	}
	if err := in.unpack(source); err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// Close releases the file. Standard input stays open.
func (in *File) Close() {
	if in.file != nil {
		_ = in.file.Close() // Nothing was written.
	}
}

// SplitSheet parts "book.xlsx#Sheet", unless a file has that very name.
func SplitSheet(name string) (file, sheet string) {
	if _, err := os.Stat(name); err == nil {
		return name, ""
	}
	for i := range len(name) {
		if name[i] == '#' && (strings.EqualFold(path.Ext(name[:i]), ".xlsx") || strings.EqualFold(path.Ext(name[:i]), ".xlsm")) {
			return name[:i], name[i+1:]
		}
	}
	return name, ""
}

func (in *File) startsWith(magic string) bool {
	start, _ := in.Peek(len(magic)) // The next read meets any error again.
	return string(start) == magic
}

// ReaderFunc makes a function an io.Reader.
type ReaderFunc func([]byte) (int, error)

func (f ReaderFunc) Read(p []byte) (int, error) { return f(p) }

// attach reads from r, with a check after each block. The first failure is final.
func (in *File) attach(r io.Reader, check func(total int64) error) {
	var total int64
	var failure error
	in.Reader = bufio.NewReaderSize(ReaderFunc(func(p []byte) (n int, _ error) {
		if failure == nil {
			failure = in.Stopped()
		}
		if failure != nil {
			return 0, failure
		}
		n, failure = r.Read(p[:min(len(p), 16*BufferSize)])
		total += int64(n)
		if err := check(total); err != nil {
			failure = err
		}
		return n, failure
	}), BufferSize)
}

// Broken words a failure to read. Those of the system and the context keep their identity.
func (in *File) Broken(err error) error {
	var own *Error
	var system *fs.PathError
	switch {
	case errors.As(err, &own):
		return own
	case in.Stopped() != nil:
		return in.Stopped()
	case errors.As(err, &system):
		return fmt.Errorf("%s%w", place(in.Path, 0), system.Err)
	}
	return in.Fail(ErrFormat, 0, "the file is damaged or cut short: %v", err)
}

// CheckSize refuses a matrix beyond the limits, or the memory.
func (in *File) CheckSize(line, rows, nodes int) error {
	if most := in.Options.Limits.Nodes; nodes > most {
		return in.Fail(ErrLimit, line, "%d nodes are more than the limit of %d", nodes, most)
	}
	return in.CheckCells(in.Options.Limits, line, rows, nodes)
}

// CheckCells is CheckSize without the limit on nodes.
func (j *Journal) CheckCells(l Limits, line, rows, nodes int) error {
	if nodes > 0 && rows > l.Cells/nodes {
		return j.Fail(ErrLimit, line, "%d rows of %d values are more than the limit of %d cells", rows, nodes, l.Cells)
	}
	// The values are held as read and as laid out on the graph.
	if err := memory.Check(2 * 8 * float64(rows) * float64(nodes)); err != nil {
		return j.Fail(ErrLimit, line, "%d rows of %d values are too many: %v", rows, nodes, err)
	}
	return nil
}

// Guard turns a library's panic on a damaged file into an error. Defer it.
func (in *File) Guard(err *error) {
	if fault := recover(); fault != nil {
		*err = in.Broken(fmt.Errorf("%v", fault))
	}
}
