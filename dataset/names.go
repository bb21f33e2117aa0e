package dataset

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// vocabulary is the usual names of a kind of column, in lower case and without punctuation.
type vocabulary []string

var (
	// timeNames label the rows wherever they stand, counterNames only in front of the nodes.
	timeNames = vocabulary(strings.Fields(`time timestamp datetime date ds timeutc timestamputc datetimeutc utc localtime unixtime epoch
		timestep zeit zeitstempel datum uhrzeit fecha hora heure horodatage tijd 时间 日期 時刻 日時 日付`))
	counterNames = vocabulary(strings.Fields(`t ts index idx unnamed0 row step sample snapshot frame period
		year month day hour minute second week quarter seconds minutes hours days`))
	nodeNames = vocabulary(strings.Fields(`id node nodeid uniqueid sensor sensorid station stationid site siteid bus busid vertex
		series seriesid itemid device deviceid meter meterid detector detectorid locationid code stationcode
		name nodename sensorname stationname sitename label location zone region city variable`))
	valueNames = vocabulary(strings.Fields(`value val y reading measurement observation signal target wert valeur valor`))

	sourceNames = vocabulary(strings.Fields(`source from src u i node1 nodea id1 start origin fromnode fromnodeid fromid frombus fbus bus0
		sourceid sourcenode srcid srcnid startnode startid vertex1 v1 sensor1 station1 fromsensor fromstation parent von`))
	targetNames = vocabulary(strings.Fields(`target to dst dest v j node2 nodeb id2 end destination tonode tonodeid toid tobus tbus bus1
		targetid targetnode dstid dstnid endnode endid vertex2 v2 sensor2 station2 tosensor tostation child nach`))
	weightNames   = vocabulary(strings.Fields(`weight weights w edgeweight similarity affinity strength value gewicht poids peso`))
	distanceNames = vocabulary(strings.Fields(`distance distances dist length len cost km miles metres meters kilometres kilometers
		duration traveltime latency delay resistance reactance impedance entfernung distanz`))

	latitudeNames  = vocabulary(strings.Fields(`lat latitude breite breitengrad latitud`))
	longitudeNames = vocabulary(strings.Fields(`lon lng long longitude länge längengrad longitud`))
	xNames         = vocabulary(strings.Fields(`x easting xcoord coordx posx xpos utmx`))
	yNames         = vocabulary(strings.Fields(`y northing ycoord coordy posy ypos utmy`))

	summaryNames = vocabulary(strings.Fields(`total totals grandtotal subtotal sum average mean summe gesamt`))
)

var camelCase = regexp.MustCompile(`([a-z])([A-Z])`)

// words splits a column's name at punctuation and in camelCase, leaving out a unit in brackets.
func words(name string) []string {
	if len(name) > 64 {
		return nil
	}
	if i := strings.IndexAny(name, "(["); i > 0 {
		name = name[:i]
	}
	return strings.FieldsFunc(strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2")), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func (v vocabulary) has(name string) bool { return slices.Contains(v, strings.Join(words(name), "")) }

// mentions reports whether any word of the name is in the vocabulary, as in "road_length_m".
func (v vocabulary) mentions(name string) bool {
	return v.has(name) || slices.ContainsFunc(words(name), func(w string) bool { return slices.Contains(v, w) })
}

// mostNamedColumns is the width beyond which a table is a matrix, whose columns are named after nodes.
const mostNamedColumns = 200

// find returns the column whose name comes first in the vocabulary, or -1.
func (v vocabulary) find(header []string) int {
	best, rank := -1, len(v)
	for c, name := range header[:min(len(header), mostNamedColumns)] {
		if i := slices.Index(v, strings.Join(words(name), "")); i >= 0 && i < rank {
			best, rank = c, i
		}
	}
	return best
}

// findMention is find, or else the first column that mentions a word of the vocabulary.
func (v vocabulary) findMention(header []string) int {
	if c := v.find(header); c >= 0 {
		return c
	}
	return slices.IndexFunc(header[:min(len(header), mostNamedColumns)], v.mentions)
}
