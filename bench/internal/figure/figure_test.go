package figure

import (
	"bytes"
	"encoding/xml"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// bounds is a canvas that notes how far a figure reaches.
type bounds struct {
	across, down extent
	smallest     float64
}

func (b *bounds) include(at point) {
	b.across.include(at.x)
	b.down.include(at.y)
}

func (b *bounds) shape(runs [][]point, _ paint) {
	for _, run := range runs {
		for _, at := range run {
			b.include(at)
		}
	}
}

func (b *bounds) circle(centre point, _ float64, _ paint, _ string) { b.include(centre) }

func (b *bounds) text(start point, text string, size float64, upwards bool) {
	end := point{start.x + textWidth(text, size), start.y}
	if upwards {
		end = point{start.x, start.y - textWidth(text, size)}
	}
	b.include(start)
	b.include(end)
	b.smallest = min(b.smallest, size)
}

func awkwardChart() Chart {
	long := "Zürich λ 東京 🙂 (a\\b) <c> \x00" + strings.Repeat("long name ", 30)
	chart := Chart{X: Axis{Label: long, Log: true}, Y: Axis{Label: long, Ticks: []Tick{{1, long}, {99, "outside"}}}}
	for k, style := range []Style{Line, MarkedLine, Dots, Markers, Intervals, Band} {
		s := Series{Name: long[:len(long)-60*min(k, 5)], Look: Nth(k), Style: style, X: []float64{0, 1, 1e5, 7}, Y: []float64{1, 2, 0.5, math.NaN()}}
		chart.Series = append(chart.Series, s.Around([]float64{1, 3, math.NaN(), 1}))
	}
	return chart
}

func TestAFigureStaysInItsColumnAndIsLegible(t *testing.T) {
	ranks := Ranks([]Ranked{{Name: "a", Rank: 1.2}, {Name: strings.Repeat("b", 90), Rank: 1.8}}, 1)
	for _, art := range []Art{awkwardChart(), Chart{}, ranks, Grid{Abreast: 2, Panels: []Figure{{Art: ranks}, {Art: awkwardChart()}, {Art: ranks}}}} {
		b := &bounds{smallest: math.Inf(1)}
		height := art.draw(pen{canvas: b}, Column)
		assert.InDelta(t, height, art.draw(pen{}, Column), 0)
		assert.GreaterOrEqual(t, min(b.across.low, b.down.low), -0.01)
		assert.LessOrEqual(t, b.across.high, Column+0.01)
		assert.LessOrEqual(t, b.down.high, height)
		assert.GreaterOrEqual(t, b.smallest, 7.0)
	}
}

func TestFilesAreSoundAndRepeatable(t *testing.T) {
	f := Figure{Title: `"<x>`, Art: awkwardChart()}
	var svg struct {
		XMLName xml.Name
		Texts   []string `xml:"g>text"`
	}
	require.NoError(t, xml.Unmarshal(f.SVGFile(), &svg))
	assert.Equal(t, "http://www.w3.org/2000/svg", svg.XMLName.Space)
	assert.Contains(t, strings.Join(svg.Texts, "\n"), "東京 🙂 (a\\b) <c>")

	first, err := f.PDF()
	require.NoError(t, err)
	second, err := f.PDF()
	require.NoError(t, err)
	assert.True(t, bytes.Equal(first, second))
	assert.True(t, bytes.Contains(first, []byte("/FontFile2")), "the font is embedded")
}

func TestSeriesAndShadesDifferInGrey(t *testing.T) {
	for i := range 12 {
		for j := range i {
			assert.False(t, Nth(i).marker == Nth(j).marker && assert.ObjectsAreEqual(Nth(i).dashes, Nth(j).dashes))
		}
	}
	grey := func(v float64) float64 {
		c := shade(v)
		return 0.299*float64(c.R) + 0.587*float64(c.G) + 0.114*float64(c.B)
	}
	for k := range 10 {
		assert.Less(t, grey(float64(k+1)/10), grey(float64(k)/10)-5)
	}
	assert.InDelta(t, 5.56, textWidth("0", 10), 0.01, "a digit of Helvetica")
}
