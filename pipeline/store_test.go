package pipeline_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
	"github.com/graft-gsp/graft/wiener"
)

var newFormat = flag.String("new-format", "", "write the fixtures of a new model format to this folder")

type storable struct {
	model   *pipeline.Fitted
	current mat.Matrix
}

// storables has a model for everything that the format can hold.
func storables(t *testing.T) map[string]storable {
	t.Helper()
	task, _ := weather(t, 1, 100, 150)
	projected := draw(t, 1, func(s *bench.Synthetic) { s.Nodes, s.Degradation = 16, bench.Projection }).Task
	patchy := task
	floored := func(_, _ int, v float64) float64 { return max(v, 17) }
	patchy.History = blanked(mapped(task.History, floored), func(_, i int) bool { return i == 3 })
	patchy.Current = blanked(mapped(task.Current, floored), func(_, i int) bool { return i == 3 })
	patchy.Current.(*mat.Dense).Set(2, 5, 9999)
	moved, reordered := movedStorables(t)
	lattice, levels := mesh(t, 3, 96)
	wide, _ := mesh(t, 4, 60)
	thinned, counts := lattice, lattice
	thinned.Current = blanked(levels, func(r, _ int) bool { return r%3 > 0 })
	counts.Current = mapped(lattice.Current, func(_, _ int, v float64) float64 { return v * v })
	as := func(kind quantity.Kind, value func(r, i int, v float64) float64) storable {
		task := lattice
		task.Current = mapped(lattice.Current, value)
		model, err := kind.Wrap(methodOf(t, "linear")).Fit(t.Context(), task)
		require.NoError(t, err)
		return storable{model.(*pipeline.Fitted), task.Current}
	}
	warmer, spiky := task, lattice
	warmer.History = mapped(task.History, func(_, _ int, v float64) float64 { return 1.8*v + 32 })
	spiky.Current = mat.DenseCopyOf(lattice.Current)
	spiky.Current.(*mat.Dense).Set(3, 4, 850)
	return map[string]storable{
		"shift":             {fitWith(t, "kriging:wrap=shift", warmer), warmer.Current},
		"screen":            {fitWith(t, "linear:wrap=screen", spiky), spiky.Current},
		unseen.HarmonicKind: {fitWith(t, "linear", patchy), patchy.Current},
		"origin":            moved,
		"reordered":         reordered,
		"fixed":             {fitWith(t, "mean", task), task.Current},
		"gaussian":          {fitWith(t, "drw", projected), projected.Current},
		"autoregressive":    {fitWith(t, "auto:blend=off", patchy), patchy.Current},
		"stationary":        {fitWith(t, "auto:path=matrix-free,laplacian=normalised", task), task.Current},
		"unseen":            {fitWith(t, "auto", patchy), patchy.Current},
		"blend":             {fitWith(t, "auto:transform=sqrt", counts), counts.Current},
		"timetable":         {fitWith(t, "joint", thinned), thinned.Current},
		"seasonal":          {fitWith(t, "seasonal", lattice), lattice.Current},
		"patches":           {inPatches(t, "auto:blend=off", wide, 6), wide.Current},
		"joint":             {fitWith(t, "joint", lattice), lattice.Current},
		"lowrank":           {fitWith(t, "lowrank", lattice), lattice.Current},
		"knn":               {fitWith(t, "knn", lattice), lattice.Current},
		"counter":           as(quantity.Counter, func(r, _ int, v float64) float64 { return 100*float64(r+1) + v }),
		"angle":             as(quantity.Angle, func(_, _ int, v float64) float64 { return math.Mod(720+5*v, 360) }),
	}
}

func saved(t *testing.T, model pipeline.Model) []byte {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, pipeline.Save(&file, model))
	return file.Bytes()
}

func TestALoadedModelGivesTheSameAnswers(t *testing.T) {
	for name, s := range storables(t) {
		file := saved(t, s.model)
		require.True(t, bytes.Contains(file, []byte(`"`+name+`":{`)) || bytes.Contains(file, []byte(`"kind":"`+name+`"`)), name)
		loaded, err := pipeline.Load(bytes.NewReader(file))
		require.NoError(t, err, name)
		want, err := s.model.Posterior(t.Context(), s.current)
		require.NoError(t, err)
		got, err := loaded.Posterior(t.Context(), s.current)
		require.NoError(t, err)
		assert.Equal(t, want, got, name)
		assert.Equal(t, s.model.Nodes(), loaded.Nodes())
		assert.Equal(t, file, saved(t, loaded), name)
		if *newFormat != "" {
			writeFixture(t, filepath.Join(*newFormat, name), s)
		}
	}
}

// answers are what a stored model said when it was written. A null observation is a gap.
type answers struct {
	Observations []*float64
	Mean, Std    []float64
}

const fixtureRows = 8

func writeFixture(t *testing.T, path string, s storable) {
	t.Helper()
	_, columns := s.current.Dims()
	observations := mat.DenseCopyOf(mat.DenseCopyOf(s.current).Slice(0, fixtureRows, 0, columns))
	p, err := s.model.Posterior(t.Context(), observations)
	require.NoError(t, err)
	a := answers{Mean: p.Mean.RawMatrix().Data, Std: p.Std.RawMatrix().Data}
	for _, v := range observations.RawMatrix().Data {
		if a.Observations = append(a.Observations, &v); math.IsNaN(v) {
			a.Observations[len(a.Observations)-1] = nil
		}
	}
	text, err := json.Marshal(a)
	require.NoError(t, errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755),
		os.WriteFile(path+".graft", saved(t, s.model), 0o644), os.WriteFile(path+".json", text, 0o644)))
}

// The fixtures stand for users' files: they are never rewritten.
func TestModelsOfEveryFormatStillLoad(t *testing.T) {
	paths, err := filepath.Glob("testdata/format-*/*.graft")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(paths), 4)
	for _, path := range paths {
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		model, err := pipeline.Load(bytes.NewReader(file))
		require.NoError(t, err, path)
		text, err := os.ReadFile(strings.TrimSuffix(path, "graft") + "json")
		require.NoError(t, err)
		var want answers
		require.NoError(t, json.Unmarshal(text, &want))
		columns := len(want.Observations) / fixtureRows
		got, err := model.Posterior(t.Context(), mapped(mat.NewDense(fixtureRows, columns, nil), func(r, i int, _ float64) float64 {
			if v := want.Observations[r*columns+i]; v != nil {
				return *v
			}
			return math.NaN()
		}))
		require.NoError(t, err, path)
		assert.InDeltaSlice(t, want.Mean, got.Mean.RawMatrix().Data, 1e-5, path)
		assert.InDeltaSlice(t, want.Std, got.Std.RawMatrix().Data, 1e-5, path)
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	task, _ := weather(t, 2, 10, 10)
	file := saved(t, fitWith(t, "mean", task))
	for end := range len(file) - 1 {
		_, err := pipeline.Load(bytes.NewReader(file[:end]))
		require.ErrorIs(t, err, pipeline.ErrCorruptModel, "cut at %d", end)
		flipped := bytes.Clone(file)
		flipped[end] ^= 0x40
		_, err = pipeline.Load(bytes.NewReader(flipped))
		require.ErrorIs(t, err, pipeline.ErrCorruptModel, "flipped at %d", end)
	}
	_, err := pipeline.Load(bytes.NewReader(bytes.Replace(file, []byte("model 3"), []byte("model 4"), 1)))
	require.ErrorIs(t, err, pipeline.ErrNewerModel)
	_, err = pipeline.Load(bytes.NewReader(bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))))
	require.NoError(t, err, "line ends may have been converted")
}

// FuzzLoad seals any body with a valid checksum, so that it reaches the checks behind that one.
func FuzzLoad(f *testing.F) {
	paths, err := filepath.Glob("testdata/format-*/*.graft")
	require.NoError(f, err)
	for _, path := range paths {
		file, err := os.ReadFile(path)
		require.NoError(f, err)
		body := bytes.Split(file, []byte("\n"))[1]
		f.Add(body)
		f.Add(bytes.Replace(body, []byte(`"nodes":[`), []byte(`"nodes":["extra",`), 1))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		loaded, err := pipeline.Load(strings.NewReader(fmt.Sprintf("graft-model 2\n%s\nsha256 %x\n", body, sha256.Sum256(body))))
		if err != nil {
			require.True(t, errors.Is(err, pipeline.ErrCorruptModel) || errors.Is(err, model.ErrNoDecoder), err)
			return
		}
		observations := blanked(mat.NewDense(3, len(loaded.Nodes()), nil), func(r, i int) bool { return r == i })
		if recovered, err := loaded.Recover(t.Context(), observations); err == nil {
			assert.False(t, math.IsNaN(mat.Sum(recovered)))
		}
	})
}

func TestAPriorOfYourOwnIsNotStorable(t *testing.T) {
	task, _ := weather(t, 3, 0, 10)
	model, err := pipeline.NewFitted(task, struct{ wiener.Fixed }{}, pipeline.Report{})
	require.NoError(t, err)
	var file bytes.Buffer
	require.ErrorIs(t, pipeline.Save(&file, model), pipeline.ErrNotStorable)
	assert.Zero(t, file.Len())
}
