package sniff_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/sniff"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

func TestRoles(t *testing.T) {
	for text, want := range map[string]string{
		"Title\ntime,a,a_qc,b,\n2024-01-01,1.5,0,2,\n2024-01-02,3,1,4,\n":                       "wide 2: time value flag value",
		"id,2024-01-01,2024-01-02\na,1.5,2\nb,3,4\n":                                            "transposed 1: key value value",
		"# a comment\nunit,value,site,time\nK,1.5,a,0\nK,2,b,0\nK,3,a,1\nK,4,b,1\n":             "long 1: label value key time",
		"date,period,a\n2024-01-01,1,1.5\n2024-01-01,2,2\n":                                     "wide 1: time time value",
		"date,wave period,a\n2024-01-01,7,1.5\n2024-01-02,8,2\n":                                "wide 1: time value value",
		"meter,date,00:00,12:00,total\na,2024-01-01,1.5,2,3.5\nb,2024-01-01,3,4,7\n":            "day-a-row 1: key time value value label",
		"time,p,r,x\n0,A,1,1.5\n0,A,2,2.5\n0,B,1,3.5\n1,A,1,4.5\n1,A,2,5.5\n1,B,1,6.5\n":        "long 1: time key label value",
		"time,sky,a,b\n0,sun,1,7\n0,sun,2,8\n0,rain,3,9\n1,sun,4,10\n1,rain,5,11\n1,sun,6,12\n": "wide 1: time label value value",
	} {
		o, err := input.Resolve(input.Options{Stdin: strings.NewReader(text)})
		require.NoError(t, err)
		in, err := input.Open(t.Context(), input.StdinPath, o)
		require.NoError(t, err)
		rows, err := tablefile.Open(in, input.NewLines(in))
		require.NoError(t, err)
		rows.OfSignals = true
		require.NoError(t, sniff.Header(rows, nil))
		s := rows.Describe()
		require.NoError(t, sniff.Roles(s, rows, nil, nil), text)
		require.NoError(t, s.Check())
		got := fmt.Sprintf("%s %d:", s.Layout, s.Skip)
		for _, c := range s.Columns {
			got += " " + string(c.Role)
		}
		assert.Equal(t, want, got, text)
	}
}
