package parquetfile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/graft-gsp/graft/dataset/internal/input"
)

// checker holds a file to the sizes that it declares, and those to the limits. The library allocates whatever
// a damaged page asks for, which no recover can undo.
type checker struct {
	in       *input.File
	whole    []byte
	unpacked uint64
	scratch  []byte
	zstd     *zstd.Decoder
}

func decode[T format.FileMetaData | format.PageHeader](data []byte) (value *T, length int, err error) {
	r, value := new(thrift.CompactProtocol).NewReaderFromBytes(data), new(T)
	err = thrift.NewDecoder(r).Decode(value)
	return value, r.BytesRead(), err
}

func check(in *input.File, whole []byte) error {
	const magic, trailer = 4, 8 // "PAR1" at the start, and again after the length of the footer.
	if len(whole) < magic+trailer || !bytes.HasSuffix(whole, whole[:magic]) {
		return errors.New("it does not end as a Parquet file does")
	}
	end := len(whole) - trailer
	start := end - int(binary.LittleEndian.Uint32(whole[end:]))
	if start < magic {
		return errors.New("its footer is longer than the file")
	}
	footer, _, err := decode[format.FileMetaData](whole[start:end])
	if err != nil {
		return fmt.Errorf("its footer cannot be read: %s", err.Error())
	}
	if err := checkShape(in, footer); err != nil {
		return err
	}
	c := &checker{in: in, whole: whole}
	if c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
		return err
	}
	defer c.zstd.Close()
	leaves := slices.DeleteFunc(slices.Clone(footer.Schema), func(e format.SchemaElement) bool { return !e.Type.Valid })
	for _, group := range footer.RowGroups {
		// No checksum covers the footer, but it gives each column's name and type twice.
		if !slices.EqualFunc(group.Columns, leaves, func(chunk format.ColumnChunk, leaf format.SchemaElement) bool {
			path := chunk.MetaData.PathInSchema
			return chunk.MetaData.Type == leaf.Type.V && len(path) > 0 && (len(path) > 1 || path[0] == leaf.Name)
		}) {
			return errors.New("its columns are not those of its schema")
		}
		for _, chunk := range group.Columns {
			// The columns within lists and records are never read.
			if len(chunk.MetaData.PathInSchema) > 1 {
				continue
			}
			if err := c.checkChunk(&chunk.MetaData, group.NumRows); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkShape(in *input.File, footer *format.FileMetaData) error {
	rows := footer.NumRows
	for _, group := range footer.RowGroups {
		if rows -= group.NumRows; group.NumRows < 0 || rows < 0 {
			return errors.New("its row groups do not add up")
		}
	}
	for _, element := range footer.Schema {
		if int(element.NumChildren.V) >= len(footer.Schema) || element.NumChildren.V < 0 {
			return errors.New("its schema is not a tree")
		}
	}
	switch columns := len(footer.Schema) - 1; {
	case rows != 0:
		return errors.New("its row groups do not add up")
	case columns > MostColumns:
		return in.Fail(input.ErrLimit, 0, "%d columns are more than the limit of %d for Parquet; save it as a long table", columns, MostColumns)
	default:
		// A long table has a few columns for each value. The table's reader applies the exact limit.
		const columnsPerValue = 8
		return in.CheckSize(0, int(footer.NumRows), max(1, columns/columnsPerValue))
	}
}

func (c *checker) checkChunk(chunk *format.ColumnMetaData, rows int64) error {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	if start < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > int64(len(c.whole))-start {
		return errors.New("a column lies outside the file")
	}
	for pages := c.whole[start:][:chunk.TotalCompressedSize]; len(pages) > 0; {
		header, length, err := decode[format.PageHeader](pages)
		if err != nil {
			return fmt.Errorf("a page's header cannot be read: %s", err.Error())
		}
		size, unpacked, v2 := int(header.CompressedPageSize), int(header.UncompressedPageSize), header.DataPageHeaderV2.V
		levels := int(v2.DefinitionLevelsByteLength) + int(v2.RepetitionLevelsByteLength)
		count := int64(header.DataPageHeader.V.NumValues) + int64(v2.NumValues)
		if rows -= count; min(count, rows) < 0 || levels < 0 || levels > min(size, unpacked) || size > len(pages)-length ||
			int(header.DictionaryPageHeader.V.NumValues) > 8*unpacked {
			return errors.New("a page does not fit in its column")
		}
		c.unpacked += uint64(unpacked)
		if err := errors.Join(c.in.CheckUnpacked(c.unpacked), c.in.Stopped()); err != nil {
			return err
		}
		if isPlain := v2.IsCompressed.Valid && !v2.IsCompressed.V; !isPlain && size > levels {
			if err := c.checkPacking(chunk.Codec, pages[length+levels:length+size], unpacked-levels); err != nil {
				return err
			}
		}
		pages = pages[length+size:]
	}
	if rows != 0 {
		return errors.New("a column has too few values")
	}
	return nil
}

// checkPacking makes sure that a page unpacks to no more than its declared size.
func (c *checker) checkPacking(codec format.CompressionCodec, packed []byte, size int) (err error) {
	var length int64
	room := func() []byte {
		if cap(c.scratch) < size {
			c.scratch = make([]byte, size)
		}
		return c.scratch[:size:size]
	}
	switch codec {
	case format.Uncompressed:
	case format.Snappy:
		declared, _ := binary.Uvarint(packed)
		length = int64(min(declared, 1<<62))
	case format.Gzip:
		var r io.Reader
		if r, err = gzip.NewReader(bytes.NewReader(packed)); err == nil {
			length, err = io.Copy(io.Discard, io.LimitReader(r, int64(size)+1))
		}
	case format.Brotli:
		length, err = io.Copy(io.Discard, io.LimitReader(brotli.NewReader(bytes.NewReader(packed)), int64(size)+1))
	case format.Zstd:
		_, err = c.zstd.DecodeAll(packed, room()[:0])
	case format.Lz4Raw:
		_, err = lz4.UncompressBlock(packed, room())
	default:
		return c.in.Fail(input.ErrFormat, 0, "it is compressed with %v, which cannot be read; save it with snappy or zstd", codec)
	}
	if err != nil || length > int64(size) {
		return fmt.Errorf("a page does not unpack to its %d bytes", size)
	}
	return nil
}
