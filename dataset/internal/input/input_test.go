package input_test

import (
	"flag"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/input"
)

func TestLinesAreTheSameHoweverTheBytesArrive(t *testing.T) {
	const text = "\ufeffa\r\nb\rcaf\xe9\n\nlast"
	o, err := input.Resolve(input.Options{Stdin: strings.NewReader(text)})
	require.NoError(t, err)
	in, err := input.Open(t.Context(), input.StdinPath, o)
	require.NoError(t, err)
	for _, l := range []*input.Lines{input.NewLines(in), input.NewPipe(t.Context(), iotest.OneByteReader(strings.NewReader(text)), o)} {
		var lines []string
		require.NoError(t, l.Each(func(line string) error { lines = append(lines, line); return nil }))
		assert.Equal(t, []string{"a", "b", "café", "", "last"}, lines)
		assert.Equal(t, 5, l.Number)
	}
}

func TestRepeatedColumnFlagsAddUpAndReplaceADefault(t *testing.T) {
	o, set := input.Options{NodeColumn: "default"}, flag.NewFlagSet("", flag.ContinueOnError)
	o.Bind(set)
	require.NoError(t, set.Parse(strings.Fields("--node-column a --node-column b --time-column t --time-column none")))
	assert.Equal(t, []string{"a", "b"}, o.NodeColumns())
	assert.Equal(t, []string{"none"}, o.TimeColumns())
	assert.Nil(t, set.Lookup("variable-column"))
}
