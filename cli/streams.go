package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"
	"syscall"
	"unicode"

	"github.com/graft-gsp/graft/dataset"
)

func (s Streams) filled() Streams {
	if s.In == nil {
		s.In = strings.NewReader("")
	}
	if s.Out == nil {
		s.Out = io.Discard
	}
	if s.Err == nil {
		s.Err = io.Discard
	}
	return s
}

// watchedWriter keeps its first error, so that no command can lose its results and still succeed.
type watchedWriter struct {
	w   io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.w.Write(p)
	}
	return n, w.err
}

// contextWriter fails once its context ends, which stops a long write.
type contextWriter struct {
	ctx context.Context
	w   io.Writer
}

func (w contextWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.w.Write(p)
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// interruptible returns a reader that fails once ctx ends, even while r waits for a terminal or a pipe.
// It leaves r alone until it is read.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	open := sync.OnceValue(func() io.Reader {
		out, in := io.Pipe()
		context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
		go func() {
			_, err := io.Copy(in, r)
			in.CloseWithError(err)
		}()
		return out
	})
	return readerFunc(func(p []byte) (int, error) { return open().Read(p) })
}

// explainWrite words the cause of a failed write, without the file's name.
func explainWrite(err error) string {
	var inFile *fs.PathError
	switch {
	case errors.Is(err, syscall.EPIPE):
		return "the pipe was closed by its reader"
	case errors.Is(err, syscall.ENOSPC):
		return "the disk is full (no space left on device)"
	case errors.As(err, &inFile):
		return inFile.Err.Error()
	}
	return err.Error()
}

// printf writes results. Run reports a failure.
func (a *app) printf(format string, args ...any) { _, _ = fmt.Fprintf(a.Out, format, args...) }

// sayf writes a line on standard error. A user's text in it cannot command the terminal.
func (a *app) sayf(format string, args ...any) {
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, fmt.Sprintf(format, args...))
	_, _ = fmt.Fprintln(a.Err, line)
}

// infof tells of progress, unless --quiet was given.
func (a *app) infof(format string, args ...any) {
	if a.messages = append(a.messages, fmt.Sprintf(format, args...)); !a.quiet {
		a.sayf(format, args...)
	}
}

func (a *app) warnf(format string, args ...any) {
	a.warnings = append(a.warnings, fmt.Sprintf(format, args...))
	a.sayf("warning: "+format, args...)
}

// sayNotes passes on what the readers of files decided or noticed.
func (a *app) sayNotes(notes []dataset.Note) {
	for _, note := range notes {
		if note.Warning {
			a.warnf("%s", note)
		} else {
			a.infof("note: %s", note)
		}
	}
}
