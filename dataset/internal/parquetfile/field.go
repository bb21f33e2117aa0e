package parquetfile

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database.

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Kind is the type of a column, as far as it is kept.
type Kind uint8

// Any other type is read as Text.
const (
	Text Kind = iota
	Integer
	Real
	Date
	Timestamp
	// Clock is a time of day, and Period a span of the calendar as pandas has them.
	Clock
	Duration
	Period
)

// Field describes a column.
type Field struct {
	Name string
	Kind Kind
	// Unit is that of a Timestamp, a Clock or a Duration. A local time has no Zone.
	Unit time.Duration
	Zone string
	// Frequency is that of a Period, such as "M" or "W-SUN".
	Frequency string
	// Levels is pandas' account of the names of the columns, which may be numbers or tuples.
	Levels string
	// Index says that the column belongs to the index of a pandas table.
	Index bool
}

const secondsPerDay = 24 * 60 * 60

func logicalType(t parquet.Type) format.LogicalTypeValue {
	if logical := t.LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

func unitOf(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

// fieldOf adds to a column's type what only Arrow's schema knows.
func fieldOf(c *parquet.Column, arrow Field) Field {
	f, zone := Field{Name: c.Name()}, arrow.Zone
	if _, known := periodOf(arrow.Frequency); c.Type().Kind() == parquet.Int64 && (arrow.Kind == Duration || arrow.Kind == Period && known) {
		arrow.Name = f.Name
		return arrow
	}
	switch logical := logicalType(c.Type()).(type) {
	case *format.TimestampType:
		if f.Kind, f.Unit, f.Zone = Timestamp, unitOf(logical.Unit), zone; logical.IsAdjustedToUTC && zone == "" {
			f.Zone = "UTC"
		}
	case *format.DateType:
		f.Kind = Date
	case *format.TimeType:
		f.Kind, f.Unit = Clock, unitOf(logical.Unit)
	case *format.IntType:
		f.Kind = Integer
	case nil:
		switch c.Type().Kind() {
		case parquet.Int96:
			f.Kind, f.Unit, f.Zone = Timestamp, time.Nanosecond, zone
		case parquet.Int32, parquet.Int64:
			f.Kind = Integer
		case parquet.Float, parquet.Double:
			f.Kind = Real
		default:
		}
	}
	return f
}

// location reads a name of the zone database, or an offset such as +05:30. It falls back on UTC.
func location(zone string) (*time.Location, error) {
	if t, err := time.Parse("-07:00", zone); err == nil {
		_, offset := t.Zone()
		return time.FixedZone("", offset), nil
	}
	if l, err := time.LoadLocation(zone); err == nil && zone != "Local" {
		return l, nil
	}
	return time.UTC, fmt.Errorf("the zone %s is not known", lex.Quote(zone))
}

// formatter returns the function that writes a value which is not null. An error says that the zone was passed over.
func (f Field) formatter(t parquet.Type) (func(parquet.Value) string, error) {
	if f.Kind == Timestamp {
		zone, err := location(f.Zone)
		layout := "2006-01-02 15:04:05.999999999"
		if f.Zone != "" {
			layout += "-07:00"
		}
		return func(v parquet.Value) string { return f.instant(v).In(zone).Format(layout) }, err
	}
	if write := f.spanText(); write != nil {
		return func(v parquet.Value) string { return write(integer(v)) }, nil
	}
	switch logical := logicalType(t).(type) {
	case *format.DateType:
		return func(v parquet.Value) string {
			return time.Unix(secondsPerDay*integer(v), 0).UTC().Format(time.DateOnly)
		}, nil
	case *format.DecimalType:
		return func(v parquet.Value) string { return decimal(v, int(logical.Scale)) }, nil
	case *format.UUIDType:
		return func(v parquet.Value) string {
			h := hex.EncodeToString(v.ByteArray())
			return strings.Join([]string{h[:8], h[8:12], h[12:16], h[16:20], h[20:]}, "-")
		}, nil
	case *format.IntType:
		if !logical.IsSigned && logical.BitWidth <= 32 {
			return func(v parquet.Value) string { return strconv.FormatUint(uint64(v.Uint32()), 10) }, nil
		} else if !logical.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64(), 10) }, nil
		}
	case nil, *format.Float16Type:
		// The library shows a half-precision number as two bare bytes.
		if t.Kind() == parquet.FixedLenByteArray && t.Length() == 2 {
			return func(v parquet.Value) string {
				return realNumber(input.HalfFloat(uint64(binary.LittleEndian.Uint16(v.ByteArray()))), 64)
			}, nil
		}
	}
	return plain, nil
}

func (f Field) instant(v parquet.Value) time.Time {
	if v.Kind() == parquet.Int96 {
		// Nanoseconds into a Julian day.
		const julian1970 = 2440588
		words := v.Int96()
		return time.Unix((int64(words[2])-julian1970)*secondsPerDay, int64(words[1])<<32|int64(words[0]))
	}
	perSecond := int64(time.Second / f.Unit)
	return time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*int64(f.Unit))
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func plain(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		if v.Boolean() {
			return "1"
		}
		return "0"
	case parquet.Int32, parquet.Int64:
		return strconv.FormatInt(integer(v), 10)
	case parquet.Float:
		return realNumber(float64(v.Float()), 32)
	case parquet.Double:
		return realNumber(v.Double(), 64)
	default:
		return Literal(strings.ToValidUTF8(string(v.ByteArray()), "\ufffd"))
	}
}

// Literal guards text from the readers of tables, which take an apostrophe off a formula.
func Literal(text string) string {
	if lex.UnescapeCell(text) != text {
		return lex.EscapeCell(text)
	}
	return text
}

// realNumber writes the fewest digits that tell a number from the others of its precision.
func realNumber(v float64, bits int) string {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return ""
	case size != 0 && (size < 1e-5 || size >= 1e15):
		return strconv.FormatFloat(v, 'e', -1, bits)
	}
	return strconv.FormatFloat(v, 'f', -1, bits)
}

// decimal writes an integer, or one in big-endian two's complement, with that many digits after the point.
func decimal(v parquet.Value, scale int) string {
	n := new(big.Int)
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		n.SetInt64(integer(v))
	} else if b := v.ByteArray(); len(b) > 0 && len(b) <= 32 {
		if n.SetBytes(b); b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	} else {
		return "a damaged decimal"
	}
	if scale == 0 {
		return n.String()
	}
	return n.String() + "e" + strconv.Itoa(-scale)
}
