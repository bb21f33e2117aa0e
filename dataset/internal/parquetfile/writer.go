package parquetfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// MostColumns is the library's limit.
const MostColumns = parquet.MaxColumnIndex

// Column is a column to write.
type Column struct {
	field Field
	parse func(cell string) (parquet.Value, bool)
}

// Values returns a column of doubles, or of text, for each name.
func Values(names []string, kind Kind, stored []Field) []Column {
	levels := map[string]string{}
	for _, f := range stored {
		levels[f.Name] = f.Levels
	}
	columns := make([]Column, len(names))
	for k, name := range names {
		f := Field{Name: name, Kind: kind, Levels: levels[name]}
		columns[k] = Column{f, f.parse}
	}
	return columns
}

// Labels returns a column of the type that the stored field of that name had, or else of the one that its cells show.
func Labels(name string, cells []string, stored []Field) Column {
	first := cells[max(0, slices.IndexFunc(cells, func(cell string) bool { return cell != "" }))]
	stamp := Field{Name: name, Kind: Timestamp, Unit: time.Microsecond, Zone: commonZone(cells)}
	fine := stamp
	fine.Unit = time.Nanosecond
	candidates := []Field{{Name: name, Kind: Integer}, {Name: name, Kind: Real}, {Name: name, Kind: Date}, stamp, fine}
	if first == "" {
		candidates = nil
	}
	i := slices.IndexFunc(stored, func(f Field) bool { return f.Name == name })
	if i >= 0 {
		candidates = slices.Insert(candidates, 0, stored[i])
	}
	for _, f := range append(candidates, Field{Name: name}) {
		if parse := f.parser(); lex.All(cells, func(cell string) bool { _, ok := parse(cell); return ok }) {
			f.Index = name == "" || i >= 0 && stored[i].Index
			return Column{f, parse}
		}
	}
	return Column{} // Any cell is Text.
}

// isoTime reads only dates that start with the year, since others can be read in two ways.
func isoTime(cell string) (time.Time, bool) {
	if len(cell) < len(time.DateOnly) || cell[4] != '-' || cell[7] != '-' || strings.Contains(cell, "/") {
		return time.Time{}, false
	}
	return timelabel.ParseTime(cell, timelabel.DayFirst)
}

// commonZone is the offset that all times have, or UTC if they have several.
func commonZone(cells []string) (zone string) {
	for _, cell := range cells {
		t, ok := isoTime(cell)
		if !ok && cell != "" || ok && !timelabel.HasZone(t) {
			return ""
		} else if own := t.Format("-07:00"); ok && (own == "+00:00" || zone != "" && own != zone) {
			return "UTC"
		} else if ok {
			zone = own
		}
	}
	return zone
}

// parser is parse for any kind.
func (f Field) parser() func(string) (parquet.Value, bool) {
	text, number := f.spanText(), f.spanNumber()
	return func(cell string) (parquet.Value, bool) {
		if text == nil || cell == "" {
			return f.parse(cell)
		}
		n := number(cell)
		if f.Kind == Clock && f.clockBits() == 32 {
			return parquet.Int32Value(int32(n)), text(n) == cell
		}
		return parquet.Int64Value(n), text(n) == cell
	}
}

// parse reports whether the field can hold a cell without loss. An empty one is null.
func (f Field) parse(cell string) (parquet.Value, bool) {
	if cell == "" {
		return parquet.NullValue(), true
	}
	switch f.Kind {
	case Text:
		return parquet.ByteArrayValue([]byte(cell)), true
	case Integer:
		n, err := strconv.ParseInt(cell, 10, 64)
		return parquet.Int64Value(n), err == nil && strconv.FormatInt(n, 10) == cell
	case Real:
		v, ok := lex.PlainNumber(cell, '.')
		return parquet.DoubleValue(v), ok && realNumber(v, 64) == strings.TrimSuffix(cell, ".0")
	case Date:
		t, err := time.Parse(time.DateOnly, cell)
		return parquet.Int32Value(int32(t.Unix() / secondsPerDay)), err == nil
	default:
		t, ok := isoTime(cell)
		v := parquet.Int64Value(t.Unix()*int64(time.Second/f.Unit) + int64(t.Nanosecond())/int64(f.Unit))
		return v, ok && timelabel.HasZone(t) == (f.Zone != "") && f.instant(v).Equal(t)
	}
}

// clockBits is the width that Parquet and Arrow give a time of day.
func (f Field) clockBits() int {
	if f.Unit >= time.Millisecond {
		return 32
	}
	return 64
}

func (f Field) node() parquet.Node {
	units := map[time.Duration]parquet.TimeUnit{time.Millisecond: parquet.Millisecond, time.Microsecond: parquet.Microsecond, time.Nanosecond: parquet.Nanosecond}
	switch f.Kind {
	case Text:
		return parquet.String()
	case Integer:
		return parquet.Int(64)
	case Real:
		return parquet.Leaf(parquet.DoubleType)
	case Date:
		return parquet.Date()
	case Duration, Period:
		return parquet.Leaf(parquet.Int64Type)
	case Clock:
		return parquet.TimeAdjusted(units[f.Unit], false)
	default:
		return parquet.TimestampAdjusted(units[f.Unit], f.Zone != "")
	}
}

// orderedGroup keeps its fields in order, where a parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// Write writes the rows that each passes on, a cell at a time, in a table of about that height,
// compressed with Snappy. A name that is taken gets a number, as pandas does it.
func Write(to io.Writer, rows int, columns []Column, each func(text func(string), number func(float64), endRow func() error) error) error {
	root, fields := orderedGroup{Group: parquet.Group{}}, make([]Field, len(columns))
	for k, c := range columns {
		f := c.field
		base := cmp.Or(f.Name, fmt.Sprintf("__index_level_%d__", k))
		f.Name = base
		for n := 1; root.Group[f.Name] != nil; n++ {
			f.Name = fmt.Sprintf("%s.%d", base, n)
		}
		root.Group[f.Name], fields[k] = parquet.Optional(f.node()), f
		root.fields = append(root.fields, parquet.Group{f.Name: root.Group[f.Name]}.Fields()...)
	}
	// A row group is held in memory, and each column has a page open.
	const groupCells, pageBytes = 1 << 24, 1 << 26
	w := parquet.NewWriter(to, parquet.NewSchema("schema", root), parquet.Compression(&parquet.Snappy), parquet.DataPageVersion(1),
		parquet.MaxRowsPerRowGroup(int64(max(1024, groupCells/len(columns)))), parquet.PageBufferSize(min(1<<18, 8*rows+64, pageBytes/len(columns))))
	pandas, err := pandasMetadata(fields)
	if err != nil {
		return err
	}
	if w.SetKeyValueMetadata(arrowKey, arrowSchema(fields, pandas)); pandas != "" {
		w.SetKeyValueMetadata(pandasKey, pandas)
	}
	row := make(parquet.Row, 0, len(columns))
	put := func(v parquet.Value) {
		if v.IsNull() {
			row = append(row, v.Level(0, 0, len(row)))
		} else {
			row = append(row, v.Level(0, 1, len(row)))
		}
	}
	text := func(cell string) { v, _ := columns[len(row)].parse(cell); put(v) }
	number := func(v float64) {
		if math.IsNaN(v) {
			put(parquet.NullValue())
		} else {
			put(parquet.DoubleValue(v))
		}
	}
	err = each(text, number, func() error {
		_, err := w.WriteRows([]parquet.Row{row})
		row = row[:0]
		return err
	})
	if err != nil {
		return err
	}
	return w.Close()
}
