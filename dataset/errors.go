package dataset

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

var (
	// ErrFormat reports a file that is damaged, or is not what it was given as.
	ErrFormat = errors.New("malformed file")
	// ErrAmbiguous reports a file that can be read in two ways. Error.Option names the setting that decides.
	ErrAmbiguous = errors.New("ambiguous file")
	// ErrLimit reports a file beyond the Limits.
	ErrLimit = errors.New("file too large")
	// ErrMismatch reports files, or values and labels, that do not belong together.
	ErrMismatch = errors.New("mismatched data")
	// ErrOption reports an invalid setting in Options or Files.
	ErrOption = errors.New("invalid option")
	// ErrOverwrite reports an output that would replace an input or another output.
	ErrOverwrite = errors.New("output would replace another file")
)

// Error is a fault in a file. errors.Is matches it with its Kind.
type Error struct {
	// Kind is one of this package's Err values.
	Kind error
	// Path is empty when no one file is at fault, and Line is 0 when no one line is.
	Path    string
	Line    int
	Message string
	// Option and Flag name the field of Options, and its command-line flag, that may settle the fault.
	Option, Flag string
}

func (e *Error) Error() string { return place(e.Path, e.Line) + e.Message }

// Unwrap returns the Kind.
func (e *Error) Unwrap() error { return e.Kind }

// settledBy adds the remedy to the message. Usage is what follows the flag.
func (e *Error) settledBy(s setting, usage string) *Error {
	e.Option, e.Flag = s.field, "--"+s.flag
	e.Message += "; use " + strings.TrimSpace(e.Flag+" "+usage)
	return e
}

// Note tells what a reader decided or noticed.
type Note struct {
	Path    string
	Line    int
	Message string
	// Warning says that the result may not be what the user meant.
	Warning bool
}

func (n Note) String() string { return place(n.Path, n.Line) + n.Message }

func place(path string, line int) string {
	if path == stdinPath {
		path = "standard input"
	}
	switch {
	case path == "":
		return ""
	case line == 0:
		return path + ": "
	}
	return fmt.Sprintf("%s: line %d: ", path, line)
}

// journal words the notes and errors about one file.
type journal struct {
	path  string
	notes []Note
	said  map[string]bool
}

func (j *journal) note(line int, format string, args ...any) {
	j.notes = append(j.notes, Note{Path: j.path, Line: line, Message: fmt.Sprintf(format, args...)})
}

func (j *journal) warn(line int, format string, args ...any) {
	j.notes = append(j.notes, Note{Path: j.path, Line: line, Message: fmt.Sprintf(format, args...), Warning: true})
}

// first reports whether a topic is new, so that what holds for many lines is said once.
func (j *journal) first(topic string) bool {
	if j.said[topic] {
		return false
	}
	if j.said == nil {
		j.said = map[string]bool{}
	}
	j.said[topic] = true
	return true
}

func (j *journal) fail(kind error, line int, format string, args ...any) *Error {
	return &Error{Kind: kind, Path: j.path, Line: line, Message: fmt.Sprintf(format, args...)}
}

// quote shows a user's text in a message, cut short and with control characters escaped.
func quote[T string | []byte](text T) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(string(text[:longest]), "") + "…")
	}
	return strconv.Quote(string(text))
}

// list shows the first few of a user's names.
func list(names []string) string {
	const most = 20
	shown := make([]string, min(len(names), most))
	for i := range shown {
		shown[i] = quote(names[i])
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// count words a number of things.
func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
