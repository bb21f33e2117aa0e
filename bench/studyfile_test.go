package bench_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

func readStudy(t testing.TB, dir, text string) (bench.Study, error) {
	t.Helper()
	return bench.ReadStudy(t.Context(), writeText(t, text, dir, "study.yaml"), baseline.NewRegistry())
}

func TestGridsExpandInOrder(t *testing.T) {
	study, err := readStudy(t, t.TempDir(), `
trials: 1e3
seed: 18446744073709551615
methods:
  - drw:ratio=kliep
  - {method: drw, filter: {kind: polynomial, order: [3, 5]}}
  - {name: mine, method: "drw:solver=admm", ratio: [uniform, gaussian]}
defaults: {nodes: 20, graph: er, graph.probability: 0.5, missing: 0.1}
scenarios:
  - &first
    name: s
    graph: [ring, {kind: block, blocks: 2}]
    change: {kind: nodes, size: [0, 3]}
  - <<: *first
    name: t
    graph: grid
    change: edges
    current_psd: {kind: heat, rate: 2}
    hide_noise: true
  - history_rows: 0
`)
	require.NoError(t, err)
	assert.Equal(t, 1000, study.Trials)
	assert.Equal(t, uint64(1<<64-1), study.Seed)
	var names []string
	for _, m := range study.Methods {
		names = append(names, m.Name)
	}
	for _, s := range study.Scenarios {
		names = append(names, s.Name())
	}
	assert.Equal(t, []string{
		"drw:ratio=kliep", "drw:filter=polynomial,filter.order=3", "drw:filter=polynomial,filter.order=5", "mine ratio=uniform", "mine ratio=gaussian",
		"s graph=ring change.size=0", "s graph=ring change.size=3",
		"s graph=block graph.blocks=2 change.size=0", "s graph=block graph.blocks=2 change.size=3", "t", "scenario-6",
	}, names)
	assert.Equal(t, "drw:solver=admm,ratio=gaussian", study.Methods[4].Spec)

	want := bench.NewSynthetic("t")
	want.Nodes, want.Missing, want.HideNoise = 20, 0.1, true
	want.Family, want.Change, want.CurrentPSD = graphgen.Grid{}, graphgen.EdgeChange{Size: 10}, graphgen.Heat{Rate: 2}
	assert.Equal(t, want, study.Scenarios[4])
	assert.Equal(t, graphgen.NodeChange{Size: 3}, study.Scenarios[3].(bench.Synthetic).Change)
	assert.Equal(t, graphgen.ErdosRenyi{Probability: 0.5}, study.Scenarios[5].(bench.Synthetic).Family)
}

func TestAStudyOnOnesOwnGraph(t *testing.T) {
	const text = "{trials: 2, methods: mean, scenarios: {graph: {file: g.csv}, history_rows: 9, current_rows: 9}}"
	dir := t.TempDir()
	writeText(t, "source,target,weight\na,b,1\nb,c,2\n", dir, "g.csv")
	study, err := readStudy(t, dir, text)
	require.NoError(t, err)
	out, results := runIn(t, study, bench.Options{})
	assert.Zero(t, results.Failures())
	assert.Equal(t, 3, study.Scenarios[0].(bench.Synthetic).Nodes)

	writeText(t, "source,target,weight\na,b,1\nb,c,3\n", dir, "g.csv")
	study, err = readStudy(t, dir, text)
	require.NoError(t, err)
	assert.ErrorIs(t, study.Reserve(out), bench.ErrMismatch)
}

func TestFaultsInAStudyFileNameTheirLine(t *testing.T) {
	laughs := "scenarios:\n  - nodes: &l0 [9, 9, 9, 9, 9, 9, 9, 9]\n"
	for i := 1; i < 10; i++ {
		laughs += fmt.Sprintf("    k%d: &l%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*l%d,", i-1), 8))
	}
	for text, message := range map[string]string{
		"":                                      "line 1: the file is empty",
		"- a":                                   "line 1: expected settings",
		"title: x":                              "no scenarios",
		"a: [":                                  "line 1",
		"title: a\n---\ntitle: b":               "line 3: a study file holds one document",
		"title: x\ntrails: 3":                   `line 2: unknown key "trails"`,
		"trials: 2\ntrials: 3":                  "line 2: trials is given twice",
		"trials: 2.5":                           "it must be a whole number",
		"trials: 0":                             "line 1: trials is 0",
		"seed: [1, 2]":                          "seed takes a single value",
		"methods: [drw, drw]":                   `"drw" is listed twice`,
		"methods: [mean]\nbaseline: drw":        "line 2: the baseline",
		"methods:\n- mean\n- dwr":               `line 3: unknown name: there is no method "dwr"`,
		"methods:\n- {method: drw, colour: 1}":  `no setting "colour"`,
		"methods:\n- drw: ratio=kliep":          "no space after the colon",
		"scenarios: []":                         "is empty",
		"scenarios:\n- name: a\n  node: 5":      `line 3: unknown key "node"`,
		"scenarios:\n- name: a\n- name: a":      `line 3: scenario "a" is listed twice`,
		"scenarios:\n- nodes:":                  "nodes has no value",
		"scenarios:\n- nodes: []":               "nodes has no value",
		"scenarios:\n- missing: lots":           "it must be a number",
		"scenarios:\n- missing: [0.5, 1]":       `line 2: scenario "missing=1": missing is 1`,
		"scenarios:\n- degradation: fog":        `no degradation "fog"`,
		"scenarios:\n- graph: torus":            "torus",
		"scenarios:\n- change: {size: 3}":       `unknown key "change.size"`,
		"scenarios:\n- graph: {file: none.csv}": "none.csv",
		"scenarios: &s\n- nodes: *s":            "nested too deeply",
		"scenarios:\n- &m {<<: *m}":             "nested too deeply",
		laughs:                                  "more than 5000",

		"scenarios:\n- graph: {kind: ring, blocks: 2}":        `unknown key "graph.blocks"`,
		"scenarios:\n- graph: {kind: er, probability: 2}":     "robability",
		"scenarios:\n- graph: {kind: block, between: 0}":      "graph.between cannot be 0",
		"scenarios:\n- graph: {file: g.csv, colour: 1}":       `unknown key "graph.colour"`,
		"scenarios:\n- change: {kind: nodes, size: 500}":      "impossible change",
		"scenarios:\n- current_psd: {kind: step, floor: -1}":  "negative",
		"defaults:\n  noise: 1\nscenarios:\n- name: anything": `line 2: unknown key "noise"`,
	} {
		_, err := readStudy(t, t.TempDir(), text)
		if assert.ErrorIs(t, err, bench.ErrInvalidStudy, text) {
			assert.Contains(t, err.Error(), "study.yaml", text)
			assert.Contains(t, err.Error(), message, text)
		}
	}
}

func TestTheStudyFilesOfTheManualAreValid(t *testing.T) {
	fixture.Long(t)
	paths, err := filepath.Glob("../docs/studies/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range append(paths, "../examples/powergrid/study.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			const public = "../../../shared"
			if text := fileText(t, path); strings.Contains(text, public) {
				path = writeText(t, strings.ReplaceAll(text, public, fixture.Public(t)), t.TempDir(), "study.yaml")
			}
			study, err := bench.StudyReader{Registry: baseline.NewRegistry(), AllowCommands: true}.Read(t.Context(), path)
			require.NoError(t, err)
			assert.NoError(t, study.Close())
		})
	}
}

func TestTheExampleStudyRuns(t *testing.T) {
	study, err := bench.ReadStudy(t.Context(), "../examples/study.yaml", baseline.NewRegistry())
	require.NoError(t, err)
	study.Trials = 1
	_, results := runIn(t, study, bench.Options{})
	assert.Len(t, results.Summaries, 8*6)
	assert.Zero(t, results.Failures())
}
