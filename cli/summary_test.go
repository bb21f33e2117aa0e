package cli_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheSummaryHasTheAccountEvenWhenQuiet(t *testing.T) {
	enterCase(t)
	type summary struct {
		Method             string
		Missing, Filled    int
		ExpectedError      float64 `json:"expected_error"`
		Messages, Warnings []string
	}
	read := func() (s summary) {
		require.NoError(t, json.Unmarshal([]byte(fileText(t, "summary.json")), &s))
		return s
	}
	told := succeed(t, "recover --method tikhonov"+caseFlags).messages
	assert.Empty(t, succeed(t, "recover -q --method tikhonov --summary-out summary.json"+caseFlags).messages)
	s := read()
	assert.Equal(t, "tikhonov", s.Method)
	assert.Positive(t, s.Filled)
	assert.Equal(t, s.Missing, s.Filled)
	assert.Contains(t, told, fmt.Sprintf("expected error: %.4g", s.ExpectedError))
	assert.Equal(t, told, strings.Join(s.Messages, "\n")+"\n")

	succeed(t, "fit --method tikhonov --out model --summary-out summary.json"+caseFlags)
	assert.Zero(t, read().Filled)
	succeed(t, "apply --model model current.csv --summary-out summary.json")
	assert.Equal(t, s.Filled, read().Filled)
	assert.Equal(t, s.ExpectedError, read().ExpectedError)
}
