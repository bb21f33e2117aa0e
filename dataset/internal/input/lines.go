package input

import (
	"bytes"
	"context"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/internal/memory"
)

// Lines yields a text file's lines in UTF-8, whatever its encoding and line ends.
type Lines struct {
	*File
	source io.Reader
	// unread is the part of buffer that is still to be split, and failure what ended the source.
	buffer, unread []byte
	failure        error
	// long is the room that the last line longer than the buffer took, for the next one.
	long []byte
	// afterReturn says that the last line ended in CR, so that an LF next belongs to it.
	afterReturn bool
	// legacy decodes what is not UTF-8. Without one, Windows-1252 is assumed.
	legacy encoding.Encoding
	// Number is that of the last line returned, and ahead holds lines that were only looked at.
	Number int
	ahead  []string
}

var xmlEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding=["']([\w-]+)`)

// NewLines reads a file's lines in the given encoding, or else the one that its start shows.
func NewLines(in *File) *Lines {
	l := &Lines{File: in}
	start, _ := in.Peek(BufferSize) // The next read meets any error again.
	whole := wideEncoding(start)
	name := in.Options.Encoding
	if m := xmlEncoding.FindSubmatch(start[:min(len(start), 200)]); m != nil && !bytes.HasPrefix(bytes.ToLower(m[1]), []byte("utf")) {
		name = string(m[1])
	}
	if legacy, err := htmlindex.Get(name); whole == nil && err == nil {
		l.legacy = legacy
		if !utf8.Valid(start[:bytes.LastIndexAny(start, "\r\n")+1]) {
			whole = l.legacy
		}
	}
	l.source, l.buffer = in, make([]byte, BufferSize)
	if whole != nil {
		l.source = transform.NewReader(in, whole.NewDecoder())
	}
	return l
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, and UTF-16 also by its zero bytes.
func wideEncoding(start []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(start, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(start, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(start, []byte("\xff\xfe")), zeros[1] > len(start)/4 && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(start, []byte("\xfe\xff")), zeros[0] > len(start)/4 && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// lineEnd finds LF or CR. It searches by windows, so that time is linear with either.
func lineEnd(data []byte) int {
	const window = 1024 // Longer than most lines.
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return start + end
		}
	}
	return -1
}

// readLine returns a line's bytes, which are valid until the next call. A line longer than the buffer is
// gathered in pieces, so that one past the limit costs no more memory than the limit.
func (l *Lines) readLine(number int) ([]byte, error) {
	var pieces [][]byte
	size := 0
	for len(l.unread) > 0 || l.failure == nil {
		if len(l.unread) == 0 {
			var n int
			n, l.failure = l.source.Read(l.buffer)
			l.unread = l.buffer[:n]
			continue
		}
		if l.afterReturn {
			l.afterReturn, l.unread = false, bytes.TrimPrefix(l.unread, []byte{'\n'})
		}
		piece, end := l.unread, lineEnd(l.unread)
		if l.unread = nil; end >= 0 {
			piece, l.unread, l.afterReturn = piece[:end], piece[end+1:], piece[end] == '\r'
		}
		switch size += len(piece); {
		case size > l.Options.Limits.LineBytes:
			return nil, l.TooLong(number)
		case end >= 0 && pieces == nil:
			return piece, nil
		case size <= cap(l.long):
			pieces = append(pieces[:0], append(l.long[:size-len(piece)], piece...))
		default:
			pieces = append(pieces, bytes.Clone(piece))
		}
		if end >= 0 {
			return l.join(pieces, size, number)
		}
	}
	if !errors.Is(l.failure, io.EOF) {
		return nil, l.Broken(l.failure)
	} else if size == 0 {
		return nil, io.EOF
	}
	return l.join(pieces, size, number)
}

// join refuses the first very long line if it has more cells than there may be nodes, before they take memory.
func (l *Lines) join(pieces [][]byte, size, number int) ([]byte, error) {
	if most := max(l.Options.Limits.Nodes, 1<<20); size > most && l.First("long line") {
		for _, delimiter := range [][]byte{{','}, {';'}, {'\t'}, {'|'}} {
			nodes := 1
			if first, _, _ := bytes.Cut(pieces[0], delimiter); len(first) == 0 || lex.TimeNames.Has(string(first)) || lex.CounterNames.Has(string(first)) {
				nodes = 0
			}
			for _, piece := range pieces {
				nodes += bytes.Count(piece, delimiter)
			}
			if nodes > most {
				return nil, l.TooManyNodes(number)
			}
		}
	}
	if size > cap(l.long) {
		l.long = memory.Make[byte](size + size/16)[:0]
		for _, piece := range pieces {
			l.long = append(l.long, piece...)
		}
	}
	return l.long[:size], nil
}

// Next returns the next line, or io.EOF.
func (l *Lines) Next() (string, error) {
	if len(l.ahead) == 0 {
		text, err := l.scan()
		if err == nil || errors.Is(err, ErrFormat) {
			l.Number++
		}
		return text, err
	}
	text := l.ahead[0]
	l.ahead[0], l.ahead = "", l.ahead[1:]
	l.Number++
	return text, nil
}

func (l *Lines) scan() (string, error) {
	number := l.Number + len(l.ahead) + 1
	raw, err := l.readLine(number)
	if err != nil {
		return "", err
	}
	raw = bytes.TrimPrefix(raw, []byte("\ufeff"))
	if bytes.IndexByte(raw, 0) >= 0 {
		return "", l.Fail(ErrFormat, number, "it holds a zero byte, so the file is damaged or is not text")
	}
	if len(raw) == 1 && raw[0] == 0x1a { // The end-of-file mark of DOS.
		return "", nil
	}
	if utf8.Valid(raw) {
		return string(raw), nil
	}
	return l.decode(raw, number), nil
}

// TooLong returns the error for a line past the limit.
func (l *Lines) TooLong(line int) error {
	return l.Fail(ErrLimit, line, "it is longer than the limit of %d bytes", l.Options.Limits.LineBytes)
}

func (l *Lines) decode(raw []byte, line int) string {
	if l.legacy != nil {
		if text, err := l.legacy.NewDecoder().Bytes(raw); err == nil {
			return string(text)
		}
	}
	if l.First("encoding") {
		l.Warn(line, "the text is not UTF-8 and was read as Windows-1252; if names look wrong, use --%s NAME", setEncoding.Flag)
	}
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}

// Sample measures the start of a file, from which its form is told.
type Sample struct{ rows, bytes, longest int }

// Add counts a row of that many bytes.
func (s *Sample) Add(size int) {
	s.rows, s.bytes, s.longest = s.rows+1, s.bytes+size, max(s.longest, size)
}

// Full allows a few rows even if each is huge.
func (s *Sample) Full() bool { return s.rows >= 2000 || s.bytes > max(1<<20, 2*s.longest) }

// Peek returns the first lines without consuming them. Blank lines and comments do not fill the sample.
func (l *Lines) Peek() ([]string, error) {
	var s Sample
	total := 0
	for i := 0; !s.Full() && total < l.Options.Limits.LineBytes; i++ {
		if i == len(l.ahead) {
			text, err := l.scan()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return nil, err
			}
			l.ahead = append(l.ahead, text)
		}
		const overhead = 256 // Charged for each line, so that empty ones end the sample too.
		total += len(l.ahead[i]) + overhead
		if text := strings.TrimSpace(l.ahead[i]); text != "" && lex.CommentMark(text) == "" {
			s.Add(len(text))
		}
	}
	return l.ahead, nil
}

// Each calls visit with every line that is left.
func (l *Lines) Each(visit func(text string) error) error {
	for {
		text, err := l.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(text); err != nil {
			return err
		}
	}
}

// NewPipe reads lines as they arrive. It looks at nothing ahead, so the text is not packed, and is UTF-8 unless the options say otherwise.
func NewPipe(ctx context.Context, r io.Reader, o Options) *Lines {
	in := &File{Journal: Journal{Path: StdinPath}, Options: o, Stopped: ctx.Err}
	in.attach(r, func(int64) error { return nil })
	l := &Lines{File: in, source: in, buffer: make([]byte, BufferSize)}
	l.legacy, _ = htmlindex.Get(o.Encoding) // It is nil for no name.
	return l
}
