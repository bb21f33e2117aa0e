package schema_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/schema"
)

func TestCheck(t *testing.T) {
	for text, fault := range map[string]string{
		"wide value": "", "long value key key time value": "", "day-a-row time value": "", "transposed key value": "",
		"tall value": "layout", "wide time": "value", "wide key value": "no key", "long time value": "needs", "wide values": "role",
		"transposed time value": "no column of times", "day-a-row key value": "needs", "long time key variable value value": "at most",
	} {
		words := strings.Fields(text)
		s := &schema.Schema{Layout: words[0]}
		for _, role := range words[1:] {
			s.Columns = append(s.Columns, schema.Column{Name: role, Role: schema.Role(role)})
		}
		if fault == "" {
			require.NoError(t, s.Check(), text)
		} else {
			require.ErrorContains(t, s.Check(), fault, text)
		}
	}
}
