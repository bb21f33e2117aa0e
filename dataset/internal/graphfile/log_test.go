package graphfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
)

func TestALogTakesItsColumnsByName(t *testing.T) {
	read := func(text string) ([]graphfile.Event, error) {
		o, err := input.Resolve(input.Options{Stdin: strings.NewReader(text)})
		require.NoError(t, err)
		in, err := input.Open(t.Context(), input.StdinPath, o)
		require.NoError(t, err)
		return graphfile.ReadLog(in)
	}
	log, err := read("Switching log\nto;from;weight;date;time;probability\nb;'=a;0,5;2024-01-01;10:00;0,9\nb;c;0;2024-01-01;11:30;1\n")
	require.NoError(t, err)
	assert.Equal(t, []graphfile.Event{
		{Line: 3, Time: "2024-01-01 10:00", Source: "=a", Target: "b", Weight: 0.5}, {Line: 4, Time: "2024-01-01 11:30", Source: "c", Target: "b"},
	}, log)
	for _, text := range []string{"source,target,weight\na,b,1\n", "time,source,target\n0,a,b\n", "0,a,b,1\n", "time,source,target,weight\n0,a,a,1\n"} {
		_, err = read(text)
		require.ErrorIs(t, err, input.ErrFormat, text)
	}
}
