package live_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/live"
)

func saved(t testing.TB, f *live.Filler) []byte {
	var state bytes.Buffer
	require.NoError(t, f.Save(&state))
	return state.Bytes()
}

func TestAResumedFillerAnswersAsAnUnbrokenOne(t *testing.T) {
	_, y := switched(t)
	m := fit(t, named(t, "linear"), taskOf(t, y, 190))
	unbroken, broken := start(t, m, live.Options{}), start(t, m, live.Options{})
	for r := 190; r < 220; r++ {
		row := live.Row{Values: y.RawRowView(r), Time: hour(r), Changes: map[int][]gsp.Edge{200: {opened}}[r]}
		want, err := unbroken.Fill(t.Context(), row)
		require.NoError(t, err)
		if r%3 == 0 {
			broken, err = live.Resume(t.Context(), m, bytes.NewReader(saved(t, broken)), live.Options{})
			require.NoError(t, err)
		}
		got, err := broken.Fill(t.Context(), row)
		require.NoError(t, err)
		require.Equal(t, want, got, "row %d", r)
	}
}

func TestAStateThatDoesNotFitIsRefused(t *testing.T) {
	y := signal(1, 20, 3)
	m := fit(t, named(t, "linear"), taskOf(t, y, 20))
	state := saved(t, start(t, m, live.Options{}))
	flipped := bytes.Clone(state)
	flipped[len(state)/2] ^= 1
	for text, bad := range map[string][]byte{
		"does not start": nil,
		"cut short":      state[:len(state)-1],
		"damaged":        flipped,
		"version 2":      bytes.Replace(state, []byte("graft-live 1"), []byte("graft-live 2"), 1),
		"other nodes":    saved(t, linear(t, signal(1, 20, 4), 20)),
	} {
		_, err := live.Resume(t.Context(), m, bytes.NewReader(bad), live.Options{})
		require.ErrorIs(t, err, live.ErrState, text)
		require.ErrorContains(t, err, text)
	}
}

func TestAnEndedContextStopsTheStartAndTheRows(t *testing.T) {
	y := signal(1, 21, 3)
	m := fit(t, named(t, "linear"), taskOf(t, y, 20))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := live.New(ctx, m, live.Options{})
	require.ErrorIs(t, err, context.Canceled)
	f := start(t, m, live.Options{})
	_, err = f.Fill(ctx, live.Row{Values: y.RawRowView(20), Time: hour(20)})
	require.ErrorIs(t, err, context.Canceled)
	feed(t, f, y, 20, 21)
}
