package lex_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

func TestNumbersAgreeWithStrconv(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		text := strconv.FormatFloat(rng.NormFloat64()*math.Pow(10, float64(rng.IntN(12)-4)), "fe"[rng.IntN(2)], rng.IntN(19), 64)
		want, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		for _, mark := range []byte{'.', ','} {
			got, ok := lex.ParseNumber(strings.ReplaceAll(text, ".", string(mark)), mark)
			require.True(t, ok, text)
			require.Equal(t, math.Float64bits(want), math.Float64bits(got), text)
		}
	}
	for _, text := range []string{"", "-", "1e", "1_0", "0x10", "inf", "1,23,4", "1.2.3", "12,34.5", "0.1234:6789", "0.1234/6789", "0.1234\xb56789"} {
		_, ok := lex.ParseNumber(text, '.')
		assert.False(t, ok, text)
	}
}

func TestNamesAreMatchedByTheirWords(t *testing.T) {
	for _, name := range []string{"Hour Ending", "hour_ending", "HourEnding", "HOUR (local)"} {
		assert.True(t, lex.HourNames.Has(name), name)
	}
	assert.False(t, lex.HourNames.Has("hourly rain"))
	assert.True(t, lex.PeriodNames.Mentions("tradingPeriod"))
	assert.False(t, lex.PeriodNames.Mentions("periodic"))
	assert.Equal(t, 2, lex.NodeNames.Find([]string{"time", "name", "Node ID"}), "the likelier name wins")
}

func TestEscapedCellsComeBack(t *testing.T) {
	for _, cell := range []string{"=1+1", "'=1+1", "@a", "-x", "-1.5", "'a", " =a", ""} {
		assert.Equal(t, cell, lex.UnescapeCell(lex.EscapeCell(cell)))
	}
	assert.Equal(t, "'=1+1 -1.5", lex.EscapeCell("=1+1")+" "+lex.EscapeCell("-1.5"))
}
