package dataset

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/graft-gsp/graft/dataset/internal/input"
)

// WriteFile makes a file appear whole or not at all: it is written beside its place, synced and renamed.
// A file that is replaced keeps its permissions and group, its owner where that is allowed, and a symbolic link
// its target. Devices, pipes and open descriptors such as /dev/stderr are written directly. An error names the path and wraps its cause.
func WriteFile(path string, write func(io.Writer) error) error {
	err := writeFile(path, write)
	if err == nil {
		return nil
	}
	// The name of the temporary file would only confuse.
	var system *fs.PathError
	if errors.As(err, &system) && (system.Path == path || filepath.Ext(system.Path) == partialSuffix) {
		err = system.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

const partialSuffix = ".partial"

func writeFile(path string, write func(io.Writer) error) error {
	if file, err := openDescriptor(path); err != nil {
		return err
	} else if file != nil {
		return cmp.Or(writeBuffered(file, write), file.Close())
	}
	old, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if old != nil {
		// Where the shell has opened the file as a standard stream, its descriptor must stay good.
		for _, stream := range []*os.File{os.Stdout, os.Stderr} {
			if isOpenAs(old, stream) {
				return writeBuffered(stream, write)
			}
		}
		// Opening also keeps the rename from getting round a file's write protection.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		if !old.Mode().IsRegular() {
			return cmp.Or(writeBuffered(file, write), file.Close())
		}
		_ = file.Close() // Nothing was written.
	}
	target := resolve(path)
	file, err := os.OpenFile(filepath.Join(filepath.Dir(target), "."+rand.Text()+partialSuffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() {
		// Both fail harmlessly once the file is in place.
		_ = file.Close()
		_ = os.Remove(file.Name())
	}()
	if old != nil {
		mode := old.Mode().Perm()
		if !keepOwner(file, old) {
			mode &^= 0o070 &^ (mode << 3) // Another group gets no more than everyone had.
		}
		_ = file.Chmod(mode) // Some file systems have no permissions.
	}
	if err := writeBuffered(file, write); err != nil {
		return err
	}
	if err := cmp.Or(file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), target)
}

func writeBuffered(to io.Writer, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(to, input.BufferSize)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

func isOpenAs(info fs.FileInfo, file *os.File) bool {
	other, err := file.Stat()
	return err == nil && os.SameFile(info, other)
}

// linksFrom yields a path and each one that its symbolic links lead to, even a file that does not exist yet.
func linksFrom(path string) iter.Seq[string] {
	const mostLinks = 40 // The limit of Linux, in path_resolution(7).
	return func(yield func(string) bool) {
		for range mostLinks {
			folder, name := filepath.Split(path)
			if resolved, err := filepath.EvalSymlinks(cmp.Or(folder, ".")); err == nil {
				folder, path = resolved, filepath.Join(resolved, name)
			}
			link, err := os.Readlink(path)
			if !yield(path) || err != nil {
				return
			}
			if path = link; !filepath.IsAbs(link) {
				path = folder + string(filepath.Separator) + link
			}
		}
	}
}

// resolve returns the absolute path at the end of any symbolic links.
func resolve(path string) string {
	for link := range linksFrom(path) {
		path = link
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// CheckOutputs returns ErrOverwrite if an output is one of the inputs or another output, under any name.
// Empty paths are ignored, as are devices and "-" among the outputs.
func CheckOutputs(outputs, inputs []string) error {
	for k, output := range outputs {
		info, err := os.Stat(output)
		if output == "" || output == input.StdinPath || err == nil && !info.Mode().IsRegular() {
			continue
		}
		same := func(other string) bool {
			otherInfo, otherErr := os.Stat(other)
			return err == nil && otherErr == nil && os.SameFile(info, otherInfo) || other != "" && other != input.StdinPath && resolve(other) == resolve(output)
		}
		for _, name := range inputs {
			if file, _ := input.SplitSheet(name); same(file) || name == input.StdinPath && err == nil && isOpenAs(info, os.Stdin) {
				return &Error{Kind: ErrOverwrite, Path: output, Message: "it is also an input, and would be replaced; choose another name"}
			}
		}
		for _, other := range outputs[:k] {
			if same(other) {
				return &Error{Kind: ErrOverwrite, Path: output, Message: "two outputs would go to this one file; choose another name"}
			}
		}
	}
	return nil
}
