package parquetfile

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"regexp"
	"slices"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Parquet itself knows no zones and no index. Arrow and pandas keep them under these keys of the footer.
const arrowKey, pandasKey = "ARROW:schema", "pandas"

// The slots of tables, and the members of unions, in Arrow's Message.fbs and Schema.fbs.
const (
	messageVersion, messageHeaderType, messageHeader, messageSlots = 0, 1, 2, 5
	schemaFields, schemaMetadata, schemaSlots                      = 1, 2, 4
	fieldName, fieldNullable, fieldTypeType, fieldType             = 0, 1, 2, 3
	fieldChildren, fieldMetadata, fieldSlots                       = 5, 6, 7

	version5, headerSchema                                     = 4, 1
	arrowInt, arrowFloat, arrowUTF8, arrowDate, arrowTimestamp = 2, 3, 5, 8, 10
	arrowTime, arrowDuration                                   = 9, 18
	continuation                                               = 0xffffffff
)

// A period is an extension type, which these keys of a field's metadata describe.
const extensionName, extensionDetails, periodExtension = "ARROW:extension:name", "ARROW:extension:metadata", "pandas.period"

type periodDetails struct {
	Frequency string `json:"freq"`
}

// arrowUnits are the members of Arrow's TimeUnit.
var arrowUnits = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}

// arrowFields returns by name the zones of timestamps, the durations and the periods. A schema that cannot be read has none.
func arrowFields(encoded string) (fields map[string]Field) {
	defer func() { _ = recover() }() // Flatbuffers check no bounds.
	message, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(message) < 8 {
		return nil
	}
	if binary.LittleEndian.Uint32(message) == continuation {
		message = message[4:]
	}
	message = message[4:]
	slot := func(t flatbuffers.Table, number int) flatbuffers.UOffsetT {
		return flatbuffers.UOffsetT(t.Offset(flatbuffers.VOffsetT(4 + 2*number)))
	}
	child := func(t flatbuffers.Table, at flatbuffers.UOffsetT) flatbuffers.Table {
		return flatbuffers.Table{Bytes: message, Pos: t.Indirect(at)}
	}
	root := child(flatbuffers.Table{Bytes: message}, 0)
	schema := child(root, root.Pos+slot(root, messageHeader))
	text := func(t flatbuffers.Table, number int) string {
		if slot(t, number) == 0 {
			return ""
		}
		return t.String(t.Pos + slot(t, number))
	}
	each := func(t flatbuffers.Table, number int, visit func(flatbuffers.Table)) {
		for k := 0; slot(t, number) != 0 && k < t.VectorLen(slot(t, number)); k++ {
			visit(child(t, t.Vector(slot(t, number))+flatbuffers.UOffsetT(4*k)))
		}
	}
	fields = map[string]Field{}
	each(schema, schemaFields, func(field flatbuffers.Table) {
		name, details, metadata := text(field, fieldName), child(field, field.Pos+slot(field, fieldType)), map[string]string{}
		each(field, fieldMetadata, func(pair flatbuffers.Table) { metadata[text(pair, 0)] = text(pair, 1) })
		var period periodDetails
		switch member := field.GetByteSlot(4+2*fieldTypeType, 0); {
		case member == arrowTimestamp:
			fields[name] = Field{Zone: text(details, 1)}
		case member == arrowDuration:
			fields[name] = Field{Kind: Duration, Unit: arrowUnits[details.GetInt16Slot(4, 1)]}
		case metadata[extensionName] == periodExtension && json.Unmarshal([]byte(metadata[extensionDetails]), &period) == nil:
			fields[name] = Field{Kind: Period, Frequency: period.Frequency}
		}
	})
	return fields
}

// keyValues encodes keys and values, given in turn.
func keyValues(b *flatbuffers.Builder, texts ...string) flatbuffers.UOffsetT {
	var pairs []flatbuffers.UOffsetT
	for pair := range slices.Chunk(texts, 2) {
		key, value := b.CreateString(pair[0]), b.CreateString(pair[1])
		b.StartObject(2)
		b.PrependUOffsetTSlot(0, key, 0)
		b.PrependUOffsetTSlot(1, value, 0)
		pairs = append(pairs, b.EndObject())
	}
	return b.CreateVectorOfTables(pairs)
}

// arrowSchema encodes the fields as a message of Arrow's IPC format, in base64. Arrow looks for
// the metadata of pandas in there, if there is any.
func arrowSchema(fields []Field, pandas string) string {
	b := flatbuffers.NewBuilder(0)
	b.StartVector(4, 0, 4)
	none := b.EndVector(0)
	tables := make([]flatbuffers.UOffsetT, len(fields))
	for k, f := range fields {
		name := b.CreateString(f.Name)
		member, details := f.arrowType(b)
		extension := none
		if f.Kind == Period {
			details, _ := json.Marshal(periodDetails{f.Frequency}) // A string always encodes.
			extension = keyValues(b, extensionName, periodExtension, extensionDetails, string(details))
		}
		b.StartObject(fieldSlots)
		b.PrependUOffsetTSlot(fieldMetadata, extension, 0)
		b.PrependUOffsetTSlot(fieldName, name, 0)
		b.PrependBoolSlot(fieldNullable, true, false)
		b.PrependByteSlot(fieldTypeType, member, 0)
		b.PrependUOffsetTSlot(fieldType, details, 0)
		b.PrependUOffsetTSlot(fieldChildren, none, 0)
		tables[k] = b.EndObject()
	}
	list := b.CreateVectorOfTables(tables)
	metadata := none
	if pandas != "" {
		metadata = keyValues(b, pandasKey, pandas)
	}
	b.StartObject(schemaSlots)
	b.PrependUOffsetTSlot(schemaMetadata, metadata, 0)
	b.PrependUOffsetTSlot(schemaFields, list, 0)
	schema := b.EndObject()
	b.StartObject(messageSlots)
	b.PrependInt16Slot(messageVersion, version5, 0)
	b.PrependByteSlot(messageHeaderType, headerSchema, 0)
	b.PrependUOffsetTSlot(messageHeader, schema, 0)
	b.Finish(b.EndObject())
	message := append(b.FinishedBytes(), make([]byte, -len(b.FinishedBytes())&7)...)
	prefix := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, continuation), uint32(len(message)))
	return base64.StdEncoding.EncodeToString(append(prefix, message...))
}

func (f Field) arrowType(b *flatbuffers.Builder) (member byte, details flatbuffers.UOffsetT) {
	const unset, double, days = -1, 2, 0 // No default, and members of Precision and DateUnit.
	var zone flatbuffers.UOffsetT
	if f.Zone != "" {
		zone = b.CreateString(f.Zone)
	}
	unit := int16(slices.Index(arrowUnits, f.Unit))
	b.StartObject(2)
	switch f.Kind {
	case Text:
		member = arrowUTF8
	case Integer, Period:
		member = arrowInt
		b.PrependInt32Slot(0, 64, unset)
		b.PrependBoolSlot(1, true, false)
	case Real:
		member = arrowFloat
		b.PrependInt16Slot(0, double, unset)
	case Date:
		member = arrowDate
		b.PrependInt16Slot(0, days, unset)
	case Timestamp:
		member = arrowTimestamp
		b.PrependInt16Slot(0, unit, unset)
		b.PrependUOffsetTSlot(1, zone, 0)
	case Duration:
		member = arrowDuration
		b.PrependInt16Slot(0, unit, unset)
	case Clock:
		member = arrowTime
		b.PrependInt16Slot(0, unit, unset)
		b.PrependInt32Slot(1, int32(f.clockBits()), unset)
	}
	return member, b.EndObject()
}

var unitNames = map[time.Duration]string{time.Second: "s", time.Millisecond: "ms", time.Microsecond: "us", time.Nanosecond: "ns"}

// unnamedIndex matches what pandas calls the column of an index that has no name.
var unnamedIndex = regexp.MustCompile(`^__index_level_\d+__$`)

// indexLevel is a stored Column, or else a range.
type indexLevel struct {
	Column            string `json:"-"`
	Name              string
	Start, Stop, Step int64
}

// pandasIndex returns the levels of the index, and pandas' account of those of the columns' names. There are none
// for metadata that cannot be read, as the table is whole without them.
func pandasIndex(encoded string) (levels []indexLevel, ofColumns string) {
	var metadata struct {
		Levels  []json.RawMessage `json:"index_columns"`
		Columns json.RawMessage   `json:"column_indexes"`
	}
	if json.Unmarshal([]byte(encoded), &metadata) != nil {
		return nil, ""
	}
	for _, raw := range metadata.Levels {
		var level indexLevel
		if json.Unmarshal(raw, &level.Column) == nil && level.Column != "" || json.Unmarshal(raw, &level) == nil && level.Step != 0 {
			levels = append(levels, level)
		}
	}
	return levels, string(metadata.Columns)
}

// pandasMetadata tells pandas which fields are its index, and what the names of the others stand for. It is empty if there is nothing to tell.
func pandasMetadata(fields []Field) (string, error) {
	type zone struct {
		Timezone string `json:"timezone"`
	}
	type column struct {
		Name       *string `json:"name"`
		FieldName  string  `json:"field_name"`
		PandasType string  `json:"pandas_type"`
		NumpyType  string  `json:"numpy_type"`
		Metadata   *zone   `json:"metadata"`
	}
	var metadata struct {
		Index   []string        `json:"index_columns"`
		Columns []column        `json:"columns"`
		Levels  json.RawMessage `json:"column_indexes,omitempty"`
	}
	metadata.Index = []string{}
	// A column that pandas did not name, such as a node of the graph, may not fit the levels.
	if named := slices.DeleteFunc(slices.Clone(fields), func(f Field) bool { return f.Index }); lex.All(named, func(f Field) bool { return f.Levels != "" }) && len(named) > 0 {
		metadata.Levels = json.RawMessage(named[0].Levels)
	}
	for _, f := range fields {
		types := map[Kind][2]string{
			Text: {"unicode", "object"}, Integer: {"int64", "int64"}, Real: {"float64", "float64"}, Date: {"date", "object"}, Timestamp: {"datetime", "datetime64[ns]"},
			Clock: {"time", "object"}, Duration: {"object", "timedelta64[" + unitNames[f.Unit] + "]"}, Period: {"object", "period[" + f.Frequency + "]"},
		}[f.Kind]
		c := column{Name: &f.Name, FieldName: f.Name, PandasType: types[0], NumpyType: types[1]}
		if f.Zone != "" {
			c.PandasType, c.Metadata = "datetimetz", &zone{f.Zone}
		}
		if f.Index {
			metadata.Index = append(metadata.Index, f.Name)
		}
		if unnamedIndex.MatchString(f.Name) {
			c.Name = nil
		}
		metadata.Columns = append(metadata.Columns, c)
	}
	if len(metadata.Index) == 0 && metadata.Levels == nil {
		return "", nil
	}
	encoded, err := json.Marshal(metadata)
	return string(encoded), err
}
