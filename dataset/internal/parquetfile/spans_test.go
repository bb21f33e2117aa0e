package parquetfile

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The names are those that pandas 3.0 gives the periods -7, 0 and 102.
func TestPeriodsAreNamedAsInPandas(t *testing.T) {
	for frequency, names := range map[string][3]string{
		"Y-DEC": {"1963", "1970", "2072"},
		"Q-MAR": {"1968Q2", "1970Q1", "1995Q3"},
		"M":     {"1969-06", "1970-01", "1978-07"},
		"W-SUN": {"1969-11-03/1969-11-09", "1969-12-22/1969-12-28", "1971-12-06/1971-12-12"},
		"W-WED": {"1969-11-06/1969-11-12", "1969-12-25/1969-12-31", "1971-12-09/1971-12-15"},
		"B":     {"1969-12-23", "1970-01-01", "1970-05-25"},
		"D":     {"1969-12-25", "1970-01-01", "1970-04-13"},
		"h":     {"1969-12-31 17:00", "1970-01-01 00:00", "1970-01-05 06:00"},
		"15min": {"1969-12-31 23:53", "1970-01-01 00:00", "1970-01-01 01:42"},
	} {
		f := Field{Kind: Period, Frequency: frequency}
		for k, n := range []int64{-7, 0, 102} {
			assert.Equal(t, names[k], f.spanText()(n), frequency)
			v, ok := f.parser()(names[k])
			require.True(t, ok, names[k])
			assert.Equal(t, n, v.Int64(), names[k])
		}
	}
}

func TestArrowsSchemaReadsBack(t *testing.T) {
	got := arrowFields(arrowSchema([]Field{
		{Name: "t", Kind: Timestamp, Unit: time.Microsecond, Zone: "Asia/Tokyo"}, {Name: "x", Kind: Real},
		{Name: "d", Kind: Duration, Unit: time.Second}, {Name: "p", Kind: Period, Frequency: "M"},
	}, "{}"))
	assert.Equal(t, map[string]Field{"t": {Zone: "Asia/Tokyo"}, "d": {Kind: Duration, Unit: time.Second}, "p": {Kind: Period, Frequency: "M"}}, got)
}
