package input

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// otherFormats are sound files that cannot be read, by their first bytes.
var otherFormats = []struct{ magic, name string }{
	{"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook"}, {"PARE\x15", "an encrypted Parquet file"},
	{"\x89HDF", "an HDF5 file"}, {"CDF\x01", "a NetCDF file"}, {"CDF\x02", "a NetCDF file"}, {"CDF\x05", "a NetCDF file"},
	{"MATLAB 5", "a MAT-file"}, {"%PDF-", "a PDF document"}, {"SQLite format 3", "an SQLite database"},
	{"ARROW1\x00", "an Arrow or Feather file"}, {"X\n\x00\x00\x00", "an R data file"}, {"RDX3\n", "an R data file"},
	{"\x80\x02", "a Python pickle"}, {"\x80\x03", "a Python pickle"}, {"\x80\x04", "a Python pickle"}, {"\x80\x05", "a Python pickle"},
	{"\xfd7zXZ", "compressed with xz"}, {"\x28\xb5\x2f\xfd", "compressed with zstd"}, {"\x04\x22\x4d\x18", "compressed with LZ4"},
	{"\x1f\x9d", "compressed with Unix compress"}, {"LZIP\x01", "compressed with lzip"}, {"\x5d\x00\x00", "compressed with LZMA"},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive"}, {"Rar!\x1a\x07", "a RAR archive"}, {"PK\x05\x06", "an empty zip archive"},
}

var bzip2Start = regexp.MustCompile(`^BZh[1-9]1AY&SY`)

// unpack takes off each layer of compression or archive.
func (in *File) unpack(source io.Reader) error {
	in.attach(source, func(total int64) error { in.packed = total; return nil })
	const mostLayers = 3 // A tar in a gzip in a zip; more is a bomb or a mistake.
	for layer := 0; in.Workbook == nil; layer++ {
		switch peel := in.outerLayer(); {
		case peel == nil:
			return in.refuseOtherFormats()
		case layer == mostLayers:
			return in.unsupported("an archive within several others")
		default:
			if err := peel(); err != nil {
				return err
			}
		}
	}
	return nil
}

// outerLayer returns the step that unpacks the file, or nil if it is not packed.
func (in *File) outerLayer() func() error {
	const tarMagicAt = 257              // POSIX.1-1988, the ustar header.
	start, _ := in.Peek(tarMagicAt + 8) // The next read meets any error again.
	switch tarMagic := string(start[min(len(start), tarMagicAt):]); {
	case in.startsWith("\x1f\x8b"):
		return func() error { return in.decompress(gunzip) }
	case bzip2Start.Match(start):
		return func() error { return in.decompress(func(r *bufio.Reader) io.Reader { return bzip2.NewReader(r) }) }
	case in.startsWith("PK\x03\x04"):
		return in.unzip
	case tarMagic == "ustar\x0000", tarMagic == "ustar  \x00":
		return in.untar
	}
	return nil
}

func (in *File) refuseOtherFormats() error {
	for _, f := range otherFormats {
		if in.startsWith(f.magic) {
			return in.unsupported(f.name)
		}
	}
	return nil
}

func (in *File) unsupported(what string) error {
	return in.Fail(ErrFormat, 0, "this is %s, which cannot be read; save it as CSV, Parquet, xlsx or npy", what)
}

// IsParquet recognises the magic number, and after it the start of a Thrift structure.
func (in *File) IsParquet() bool { return in.Workbook == nil && in.startsWith("PAR1\x15") }

// IsText reports whether the file is to be read by lines.
func (in *File) IsText() bool { return in.Workbook == nil && !in.IsParquet() }

// CheckUnpacked refuses a file, read to its end, whose parts unpack to that size.
func (in *File) CheckUnpacked(size uint64) error { return in.checkUnpacked(size, in.packed) }

func (in *File) checkUnpacked(size uint64, packed int64) error {
	if most := max(in.Options.Limits.UnpackedBytes, maxExpansion*packed); size > uint64(most) {
		return in.Fail(ErrLimit, 0, "it unpacks to more than the limit of %d bytes; unpack it first if you trust it", most)
	}
	return nil
}

// decompress first unpacks the start of the stream without keeping it. That is much quicker than
// parsing it, and long enough to reach the default limit at the greatest expansion allowed.
func (in *File) decompress(newReader func(*bufio.Reader) io.Reader) error {
	const trialBytes = 2 << 20
	start, err := io.ReadAll(io.LimitReader(in, trialBytes))
	if err != nil {
		return in.Broken(err)
	}
	unread, trial := bytes.NewReader(start), *in
	trial.attach(newReader(bufio.NewReader(unread)), func(total int64) error { return in.checkUnpacked(uint64(total), int64(len(start)-unread.Len())) })
	unpacked, err := io.Copy(io.Discard, trial.Reader)
	if errors.Is(err, ErrLimit) {
		return err
	}
	in.Size = int64(float64(unpacked) * max(1, float64(in.Size)/float64(len(start))))
	whole := bufio.NewReaderSize(io.MultiReader(bytes.NewReader(start), in.Reader), BufferSize)
	in.attach(newReader(whole), func(total int64) error { return in.checkUnpacked(uint64(total), in.packed) })
	return nil
}

// gunzip reads the members of a gzip file, and passes over the zeros with which block devices and tar pad it.
func gunzip(packed *bufio.Reader) io.Reader {
	var member gzip.Reader
	inMember := false
	return ReaderFunc(func(p []byte) (int, error) {
		for {
			for !inMember {
				if b, err := packed.ReadByte(); err != nil {
					return 0, err
				} else if b == 0 {
					continue
				}
				if err := cmp.Or(packed.UnreadByte(), member.Reset(packed)); err != nil {
					return 0, err
				}
				member.Multistream(false)
				inMember = true
			}
			n, err := member.Read(p)
			if errors.Is(err, io.EOF) {
				inMember, err = false, nil
			}
			if n > 0 || err != nil {
				return n, err
			}
		}
	})
}

// isLitter recognises the files that macOS adds to an archive.
func isLitter(name string) bool {
	return strings.HasPrefix(name, "__MACOSX/") || strings.HasPrefix(path.Base(name), "._") || path.Base(name) == ".DS_Store"
}

// untar moves to the one file in a tar archive. That there is no other shows only at its end.
func (in *File) untar() error {
	rest := in.Reader
	archive := tar.NewReader(rest)
	nextFile := func() (*tar.Header, error) {
		for {
			if h, err := archive.Next(); err != nil || h.Typeflag == tar.TypeReg && !isLitter(h.Name) {
				return h, err
			}
		}
	}
	h, err := nextFile()
	if errors.Is(err, io.EOF) {
		return in.unsupported("an empty tar archive")
	} else if err != nil {
		return in.Broken(err)
	}
	in.Size = min(in.Size, h.Size)
	in.attach(io.MultiReader(archive, ReaderFunc(func([]byte) (int, error) {
		if _, err := nextFile(); !errors.Is(err, io.EOF) {
			return 0, cmp.Or(err, in.unsupported("a tar archive of several files"))
		}
		_, err := io.Copy(io.Discard, rest) // This reaches the checksum of a compressed archive.
		return 0, cmp.Or(err, io.EOF)
	})), func(total int64) error { return in.checkUnpacked(uint64(total), in.packed) })
	return nil
}

// The numbers of compression methods are those of PKWARE's APPNOTE.TXT, section 4.4.5.
const zipBzip2 = 12

var otherZipMethods = map[uint16]string{9: "Deflate64", 14: "LZMA", 93: "zstd", 95: "xz", 98: "PPMd"}

// unzip keeps a workbook, or moves to the one file in any other archive.
func (in *File) unzip() error {
	whole, err := io.ReadAll(in)
	if err != nil {
		return in.Broken(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(whole), int64(len(whole)))
	if err != nil {
		return in.Broken(err)
	}
	var members []*zip.File
	var total uint64
	for _, f := range archive.File {
		// The zip reader holds each member to its declared size.
		total += min(f.UncompressedSize64, 1<<62)
		if err := in.checkUnpacked(total, in.packed); err != nil {
			return err
		}
		if !f.FileInfo().IsDir() && !isLitter(f.Name) {
			members = append(members, f)
		}
	}
	in.Size = int64(total)
	holds := func(name string) bool {
		return slices.ContainsFunc(members, func(f *zip.File) bool { return f.Name == name })
	}
	switch {
	case holds("xl/workbook.bin"):
		return in.unsupported("a binary Excel workbook (xlsb)")
	case holds("word/document.xml"):
		return in.unsupported("a Word document")
	case holds("[Content_Types].xml"):
		in.Workbook = whole
		for _, part := range members {
			if err := cmp.Or(in.Stopped(), checkPart(part, whole)); err != nil {
				return in.Broken(fmt.Errorf("part %s: %s", lex.Quote(part.Name), err.Error()))
			}
		}
		return nil
	case holds("mimetype") && holds("content.xml"):
		return in.unsupported("an OpenDocument file")
	case len(members) != 1:
		return in.unsupported("an archive of " + lex.Count(len(members), "file"))
	case members[0].Flags&1 != 0:
		return in.unsupported("a password-protected zip archive")
	}
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	r, err := members[0].Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return in.unsupported("a zip archive compressed with " + cmp.Or(otherZipMethods[members[0].Method], "an unusual method"))
	} else if err != nil {
		return in.Broken(err)
	}
	in.attach(r, func(int64) error { return nil })
	return nil
}

// checkPart holds a part of a workbook to its name, its checksum and, if cells depend on it, the rules of XML.
// The library passes over a fault in any of these, and gives the rows that it got.
func checkPart(part *zip.File, whole []byte) error {
	const nameAt = 30 // In a member's own header: APPNOTE.TXT, section 4.3.7.
	data, err := part.DataOffset()
	if err != nil {
		return err
	}
	before := whole[:min(data, int64(len(whole)))]
	header := before[max(0, bytes.LastIndex(before, []byte("PK\x03\x04"))):]
	if !bytes.HasPrefix(header[min(nameAt, len(header)):], []byte(part.Name)) {
		return errors.New("the archive has two names for it")
	}
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }() // Nothing was written.
	if cellParts.MatchString(part.Name) {
		parser := xml.NewDecoder(r)
		parser.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return charmap.ISO8859_1.NewDecoder().Reader(r), nil }
		for err == nil {
			_, err = parser.Token()
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
	}
	_, err = io.Copy(io.Discard, r)
	return err
}

var cellParts = regexp.MustCompile(`(?i)^xl[/\\](worksheets[/\\][^/\\]*|sharedStrings|styles|workbook)\.xml$`)
