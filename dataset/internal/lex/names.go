package lex

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Vocabulary is the usual names of a kind of column, in lower case and without punctuation.
type Vocabulary []string

// The vocabularies that tell columns apart.
var (
	// TimeNames label the rows wherever they stand.
	TimeNames = Vocabulary(strings.Fields(`time timestamp datetime date ds timeutc timestamputc datetimeutc utc localtime unixtime epoch
		timestep zeit zeitstempel datum uhrzeit fecha hora heure horodatage tijd 时间 日期 時刻 日時 日付`))
	// CounterNames label them only in front of the nodes.
	CounterNames = Vocabulary(strings.Fields(`t ts index idx unnamed0 row step sample snapshot frame period
		year yyyy yy month day doy dayofyear jday yday hour minute second week quarter seconds minutes hours days`))
	// NodeNames head a column of IDs.
	NodeNames = Vocabulary(strings.Fields(`id node nodeid uniqueid sensor sensorid station stationid site siteid bus busid vertex
		series seriesid itemid device deviceid meter meterid stn siteno stationno entityid host detector detectorid locationid code stationcode
		name nodename sensorname stationname sitename label location zone region city variable`))
	// ValueNames head the column of readings in a long table.
	ValueNames = Vocabulary(strings.Fields(`value val y reading measurement observation signal target wert valeur valor`))

	// The names of columns that hold a part of the time. PeriodNames are words for the number of a part of a day or of an hour.
	YearNames      = Vocabulary(strings.Fields(`year yyyy yy yr jahr jaar année año ano anno`))
	MonthNames     = Vocabulary(strings.Fields(`month mo mon mm monat maand mois mes mese`))
	DayNames       = Vocabulary(strings.Fields(`day dd dy da dayofmonth tag dag jour dia día giorno`))
	DayOfYearNames = Vocabulary(strings.Fields(`doy dayofyear jday yday julianday`))
	HourNames      = withZones(strings.Fields(`hour hh hr hourofday hhmm hrmn hourminute stunde uur hourending hourend hrending he
		hourbeginning hourstarting deliveryhour tradinghour tradehour operatinghour oprhr oprhour markethour`))
	MinuteNames = Vocabulary(strings.Fields(`minute min mn mi mm`))
	SecondNames = Vocabulary(strings.Fields(`second sec ss`))
	PeriodNames = Vocabulary(strings.Fields(`period periodid periodo periode interval slot timeslot block halfhour quarterhour sp isp pte ptu mtu
		settlementperiod tradingperiod he`))

	// AreaNames are words for what holds several nodes, and within which their IDs may start again.
	AreaNames = Vocabulary(strings.Fields(`country state province county region district city municipality network basin building floor plant farm substation feeder`))
	// PlaceNames are words in longer names of a column of nodes.
	PlaceNames = Vocabulary(strings.Fields(`node sensor station stations site device meter detector location gauge logger`))
	// ElapsedNames are further words for a time that is a number.
	ElapsedNames = Vocabulary(strings.Fields(`elapsed unix uptime millis julian jd mjd`))
	// RecordNames are for the number of a row.
	RecordNames = Vocabulary(strings.Fields(`record records rec recno recnum recordno recordnumber recordid rn no nr num number scan seq sequence
		id line row rowid index idx unnamed0 sample samplenumber`))
	// FlagNames are words in the names of columns that judge a value.
	FlagNames = Vocabulary(strings.Fields(`flag flags qflag mflag sflag qc qa qaqc qf qn q quality qual qualifier qualifiers status cd
		valid validity attributes approval grade qualität kwaliteit qualité`))
	// VariableNames and LevelNames are for columns that say what a long table's row measures, and where or with what.
	VariableNames = Vocabulary(strings.Fields(`parameter param variable var field element metric quantity pollutant species
		characteristic datatype measure measurement unit units`))
	LevelNames = Vocabulary(strings.Fields(`level height depth channel poc`))

	SourceNames = Vocabulary(strings.Fields(`source from src u i node1 nodea id1 start origin fromnode fromnodeid fromid frombus fbus bus0
		sourceid sourcenode srcid srcnid startnode startid vertex1 v1 sensor1 station1 fromsensor fromstation parent von`))
	TargetNames = Vocabulary(strings.Fields(`target to dst dest v j node2 nodeb id2 end destination tonode tonodeid toid tobus tbus bus1
		targetid targetnode dstid dstnid endnode endid vertex2 v2 sensor2 station2 tosensor tostation child nach`))
	WeightNames   = Vocabulary(strings.Fields(`weight weights w edgeweight similarity affinity strength value gewicht poids peso`))
	DistanceNames = Vocabulary(strings.Fields(`distance distances dist length len cost km miles metres meters kilometres kilometers
		duration traveltime latency delay resistance reactance impedance entfernung distanz`))

	LatitudeNames  = Vocabulary(strings.Fields(`lat latitude breite breitengrad latitud`))
	LongitudeNames = Vocabulary(strings.Fields(`lon lng long longitude länge längengrad longitud`))
	XNames         = Vocabulary(strings.Fields(`x easting xcoord coordx posx xpos utmx`))
	YNames         = Vocabulary(strings.Fields(`y northing ycoord coordy posy ypos utmy`))

	SummaryNames = Vocabulary(strings.Fields(`total totals grandtotal subtotal sum average mean summe gesamt`))
	// StatisticNames start the rows of a footer.
	StatisticNames = slices.Concat(SummaryNames, strings.Fields(`min max minimum maximum avg median count std stdev stddev sd summary statistics`))
)

// withZones adds each name with a zone after it, as in "Hour Ending EST".
func withZones(names []string) Vocabulary {
	all := slices.Clone(names)
	for zone := range strings.FieldsSeq("utc gmt local lst cet est ept cst cpt mst pst ppt") {
		for _, name := range names {
			if len(name) > len("he") {
				all = append(all, name+zone)
			}
		}
	}
	return all
}

var camelCase = regexp.MustCompile(`([a-z])([A-Z])`)

// words splits a column's name at punctuation and in camelCase, leaving out a unit in brackets.
func words(name string) []string {
	if len(name) > 64 {
		return nil
	}
	if i := strings.IndexAny(name, "(["); i > 0 {
		name = name[:i]
	}
	if strings.ToLower(name) != name {
		name = strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2"))
	}
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// Has reports whether the whole name is in the vocabulary, whatever its case and punctuation.
func (v Vocabulary) Has(name string) bool { return slices.Contains(v, strings.Join(words(name), "")) }

// Mentions reports whether any word of the name is in the vocabulary, as in "road_length_m".
func (v Vocabulary) Mentions(name string) bool {
	parts := words(name)
	return slices.Contains(v, strings.Join(parts, "")) || slices.ContainsFunc(parts, func(w string) bool { return slices.Contains(v, w) })
}

// MostNamedColumns is the width beyond which a table is a matrix, whose columns are named after nodes.
const MostNamedColumns = 200

// Find returns the column whose name comes first in the vocabulary, or -1.
func (v Vocabulary) Find(header []string) int {
	best, rank := -1, len(v)
	for c, name := range header[:min(len(header), MostNamedColumns)] {
		if i := slices.Index(v, strings.Join(words(name), "")); i >= 0 && i < rank {
			best, rank = c, i
		}
	}
	return best
}

// FindMention is find, or else the first column that mentions a word of the vocabulary.
func (v Vocabulary) FindMention(header []string) int {
	if c := v.Find(header); c >= 0 {
		return c
	}
	return slices.IndexFunc(header[:min(len(header), MostNamedColumns)], v.Mentions)
}

// EdgeEnds finds the columns of an edge's ends by name, or returns -1.
func EdgeEnds(header []string) (source, target int) {
	source, target = SourceNames.Find(header), TargetNames.Find(header)
	if source < 0 || target < 0 {
		return Vocabulary{"source", "from", "origin"}.FindMention(header), Vocabulary{"target", "to", "destination"}.FindMention(header)
	}
	return source, target
}
