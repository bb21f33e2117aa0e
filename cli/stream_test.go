package cli_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/cli"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

const streamHeader = "time,a,b,c\n"

// streamLines returns hourly rows of three nodes that move together, with a gap in most.
func streamLines(first, end int) (lines []string) {
	for r := first; r < end; r++ {
		rng := rand.New(rand.NewPCG(uint64(r), 1))
		line, gap := time.Date(2024, 1, 1, r, 0, 0, 0, time.UTC).Format("2006-01-02T15:04:05"), rng.IntN(4)
		for i := range 3 {
			if line += ","; i != gap {
				line += strconv.FormatFloat(20+float64(i)+5*math.Sin(float64(r)/5)+0.3*rng.NormFloat64(), 'f', 2, 64)
			}
		}
		lines = append(lines, line+"\n")
	}
	return lines
}

// enterStream moves the test to a new folder with a model of the first 100 rows.
func enterStream(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	putFile(t, "past.csv", streamHeader+strings.Join(streamLines(0, 100), ""))
	putFile(t, "edges.csv", "source,target\na,b\nb,c\n")
	succeed(t, "fit past.csv --graph edges.csv --method linear --out m")
}

func streamed(t *testing.T, flags, input string) outcome {
	t.Helper()
	return invokeWith(t, baseline.NewRegistry(), input, "stream --model m "+flags)
}

func TestStreamWritesApplysOutputs(t *testing.T) {
	enterStream(t)
	input := "c;time;note;a\n22;2024-01-05T04:00:00;=x;\n;2024-01-05T05:00:00;\"p;q\";-9999\n;2024-01-05T06:00:00;r;24.5\n"
	o := streamed(t, "--std-out std --flags-out flags --summary-out summary --max-gap 1", input)
	require.Zero(t, o.code, o.messages)
	assert.Regexp(t, `^c;time;note;a;b\n22;2024-01-05T04:00:00;'=x;2\d\.\d+;`, o.out)
	assert.Regexp(t, `;"p;q";-9999;\n;2024-01-05T06:00:00;r;24.5;\n$`, o.out)
	assert.Contains(t, fileText(t, "flags"), "\nfilled;2024-01-05T05:00:00;\"p;q\";out_of_bounds;missing\nmissing;2024-01-05T06:00:00;r;observed;missing\n")
	assert.Regexp(t, `'=x;\d\.\d+;`, fileText(t, "std"))
	assert.Contains(t, o.messages, `line 3 (2024-01-05T05:00:00): node "a" reads -9999`)
	assert.Contains(t, fileText(t, "summary"), `"faulty": 1`)
	assert.NotContains(t, streamed(t, "--screen replace", input).out, "-9999")
}

func TestStreamGoesOnAfterBadRows(t *testing.T) {
	enterStream(t)
	lines := streamLines(100, 110)
	want := streamed(t, "", streamHeader+strings.Join(lines, ""))
	for text, bad := range map[string]string{
		"repeats": lines[4], "late": lines[1], `"x"`: "2024-01-05T09:00:00,1,x,3\n", "cells": "2024-01-05T09:00:00,1,2,3,4,5\n",
		"had a date": "soon,1,2,3\n", "line 7": "\"2024-01-05T09:00:00,1\n", "1e999": "2024-01-05T09:00:00,1,1e999,3\n",
	} {
		got := streamed(t, "", streamHeader+strings.Join(lines[:5], "")+bad+strings.Join(lines[5:], ""))
		assert.Zero(t, got.code, text)
		assert.Equal(t, want.out, got.out, text)
		assert.Contains(t, got.messages, text)
		assert.Contains(t, got.messages, "skipped 1", text)
	}
	for _, first := range []string{"2024-01-05T03:30:00,1,x,3\n", "nonsense\n", ",1,2,3\n", "2024-01-05T03:30:00,1,2,3,4\n"} {
		got := streamed(t, "", streamHeader+first+strings.Join(lines, ""))
		assert.Equal(t, want.out, got.out, "%s%s", first, got.messages)
	}
	for _, first := range []string{"soon,1,2,3\n", "05,1,2,3\n"} {
		assert.Contains(t, streamed(t, "", streamHeader+first+strings.Join(lines, "")).messages, "answered 11 rows", first)
	}
	got := streamed(t, "", "time,a,b,z\n"+lines[0])
	assert.Contains(t, got.messages, `does not know, such as "z"`)
	assert.Len(t, parseSheet(t, got.out)[1], 5)
}

func TestStreamTakesANullTimeAsTheNextRowUnlessRowsHadTimes(t *testing.T) {
	enterStream(t)
	const untimed = `{"time":null,"a":1}` + "\n"
	assert.Contains(t, streamed(t, "--screen off", untimed+untimed).messages, "answered 2 rows and skipped 0")
	assert.Contains(t, streamed(t, "--screen off", `{"time":"2024-01-06T00:00:00","a":1}`+"\n"+untimed).messages, "skipped 1")
}

func TestStreamAnswersJSONLinesAsItDoesCSV(t *testing.T) {
	enterStream(t)
	lines, input := streamLines(100, 120), ""
	for r, line := range lines {
		cells := strings.Split(strings.TrimSpace(line), ",")
		input += fmt.Sprintf(`{"topic":"NaN","time":%q`, cells[0])
		for i, id := range []string{"a", "b", "c"} {
			if cell := cells[i+1]; cell != "" || r%4 > 0 {
				input += fmt.Sprintf(`, %q: %s`, id, map[bool]string{true: cell, false: []string{"", "null", "NaN", `""`}[r%4]}[cell != ""])
			}
		}
		input += "}\n" + map[int]string{2: "{\"a\":\n", 3: "[1]\n", 4: "{\"a\":true}\n", 5: "{\"a\":1,\"a\":2}\n", 6: "{\"z\":1}\n", 7: "\n"}[r]
	}
	got, want := streamed(t, "", input), parseSheet(t, streamed(t, "", streamHeader+strings.Join(lines, "")).out)
	for _, text := range []string{"line 4: the row was skipped: it is not JSON", "not a JSON object", `node "a" has true`, "twice", `no node "z"`, "skipped 5"} {
		assert.Contains(t, got.messages, text)
	}
	answers := strings.Split(strings.TrimSpace(got.out), "\n")
	require.Len(t, answers, len(lines))
	for r, answer := range answers {
		var row struct {
			Topic, Time string
			A, B, C     json.Number
		}
		require.NoError(t, json.Unmarshal([]byte(answer), &row))
		cells := []string{row.Time, string(row.A), string(row.B), string(row.C)}
		assert.Equal(t, want[r+1], cells)
		assert.Equal(t, "NaN", row.Topic)
	}
	got = streamed(t, "", `{"a":20,"z":1}`)
	assert.Contains(t, got.messages, `line 1: the model has no node "z"`)
	assert.Regexp(t, `^{"a":20,"z":1,"b":[\d.]+,"c":[\d.]+}\n$`, got.out)
}

func TestStreamRefusesWhatItCannotUse(t *testing.T) {
	enterStream(t)
	succeed(t, "stream --model m --state state")
	succeed(t, "fit past.csv --graph edges.csv --method mean --out other")
	state := fileText(t, "state")
	putFile(t, "short", state[:len(state)/2])
	putFile(t, "newer", strings.Replace(state, "graft-stream 1", "graft-stream 2", 1))
	putFile(t, "damaged", state+"00000000 {}\n\n")
	putFile(t, "log.csv", "time,source,target,weight\n2024-01-01,a,z,0\n")
	for flags, text := range map[string]string{
		"--state short": "cut short", "--state newer": "version 2", "--state damaged": "damaged", "--state past.csv": "did not write it",
		"--state state --model other": "another model", "--state m": "m", "--state -": "must be files", "--changes log.csv": "log.csv:2: the edge",
	} {
		o := streamed(t, flags, streamHeader+streamLines(100, 101)[0])
		assert.NotZero(t, o.code, flags)
		assert.Contains(t, o.messages, text, flags)
		assert.Empty(t, o.out)
	}
	assert.Equal(t, state, fileText(t, "state"))
	assert.Contains(t, streamed(t, "", strings.Join(streamLines(100, 103), "")).messages, "must be a header")
	assert.Contains(t, streamed(t, "", "time,node,value\n2024-01-06,a,1\n").messages, "a column for each")
}

func TestStreamTellsTheOrderOfADateFromTheLastRow(t *testing.T) {
	enterStream(t)
	for _, rows := range []string{"31/01/2024,1,,\n01/02/2024,1,,\n02/02/2024,1,,\n", "01/31/2024,1,,\n02/01/2024,1,,\n02/02/2024,1,,\n"} {
		assert.Equal(t, "answered 3 rows and skipped 0; filled 6 values\n", streamed(t, "--screen off", streamHeader+rows).messages)
	}
	o := streamed(t, "", streamHeader+"01/02/2024,1,,\n")
	assert.Equal(t, 1, o.code)
	assert.Contains(t, o.messages, "--date-order")
}

// flowLine is a row of a ring a, b, c, d that is grounded at a. With the edge from a to b open, all flows through d.
func flowLine(r int, open bool) (b, c, d float64) {
	rng := rand.New(rand.NewPCG(uint64(r), 2))
	p, q, s := 10+rng.NormFloat64(), 20+rng.NormFloat64(), 10+rng.NormFloat64()
	if open {
		return 3*p + 2*q + s, 2*p + 2*q + s, p + q + s
	}
	return (3*p + 2*q + s) / 4, (2*p + 4*q + 2*s) / 4, (p + 2*q + 3*s) / 4
}

// hookedReader calls a function when it is first read, and is empty.
type hookedReader func()

func (h hookedReader) Read([]byte) (int, error) { h(); return 0, io.EOF }

func TestStreamFollowsALogThatGrows(t *testing.T) {
	t.Chdir(t.TempDir())
	past := "time,a,b,c,d\n"
	for r := range 100 {
		b, c, d := flowLine(r, false)
		past += fmt.Sprintf("%d,0,%g,%g,%g\n", r, b, c, d)
	}
	putFile(t, "past.csv", past)
	putFile(t, "edges.csv", "source,target\na,b\nb,c\nc,d\nd,a\n")
	putFile(t, "log.csv", "time,source,target,weight\n")
	succeed(t, "fit past.csv --graph edges.csv --method linear --out m")
	rows, want := "time,a,b,c,d\n", []float64{}
	for r := 100; r < 110; r++ {
		b, c, d := flowLine(r, r >= 105)
		rows, want = rows+fmt.Sprintf("%d,0,,%g,%g\n", r, c, d), append(want, b)
	}
	var out strings.Builder
	grow := hookedReader(func() { putFile(t, "log.csv", "time,source,target,weight\n105,b,a,0\n") })
	streams := cli.Streams{In: io.MultiReader(grow, strings.NewReader(rows)), Out: &out}
	require.Zero(t, cli.Run(t.Context(), baseline.NewRegistry(), strings.Fields("stream --model m --changes log.csv"), streams))
	for r, row := range parseSheet(t, out.String())[1:] {
		got, err := strconv.ParseFloat(row[2], 64)
		require.NoError(t, err)
		if r < 5 || r >= 8 { // two readings a row take up to four rows to show that the change matters
			assert.InDelta(t, want[r], got, 4, "b is near 20 and then near 80; row %d", r)
		}
	}
}

// The folder of each version has a model, a state with rows after its start, later rows, and their answers.
func TestAStateOfEveryVersionResumes(t *testing.T) {
	folders, err := filepath.Glob("testdata/stream/version-*")
	require.NoError(t, err)
	require.NotEmpty(t, folders)
	for _, folder := range folders {
		state := filepath.Join(t.TempDir(), "state")
		putFile(t, state, fileText(t, folder+"/state"))
		o := streamed(t, "--model "+folder+"/model --state "+state, fileText(t, folder+"/rows.csv"))
		got, want := parseSheet(t, o.out), readSheet(t, folder+"/answers.csv")
		require.Len(t, got, len(want), o.messages)
		for r := 1; r < len(want); r++ {
			for c := 1; c < len(want[r]); c++ {
				a, _ := strconv.ParseFloat(want[r][c], 64)
				b, _ := strconv.ParseFloat(got[r][c], 64)
				assert.InEpsilon(t, a, b, 1e-7, "%s, row %d", folder, r)
			}
		}
	}
}

// brokenPipe takes some writes, and fails the rest.
type brokenPipe struct {
	strings.Builder
	writes int
}

func (p *brokenPipe) Write(b []byte) (int, error) {
	if p.writes--; p.writes < 0 {
		return 0, syscall.EPIPE
	}
	return p.Builder.Write(b)
}

func TestAClosedPipeEndsTheStreamQuietlyAndLosesNoRow(t *testing.T) {
	enterStream(t)
	lines := streamLines(100, 110)
	want := strings.SplitAfter(streamed(t, "", streamHeader+strings.Join(lines, "")).out, "\n")
	// The fourth row is on record and unanswered. It may come again, alone or with all before it, or not.
	for from, firstAnswer := range map[int]int{0: 3, 3: 3, 4: 4} {
		var messages strings.Builder
		state := fmt.Sprint("state", from)
		streams := cli.Streams{In: strings.NewReader(streamHeader + strings.Join(lines, "")), Out: &brokenPipe{writes: 3}, Err: &messages}
		assert.Zero(t, cli.Run(t.Context(), baseline.NewRegistry(), []string{"stream", "--model", "m", "--state", state}, streams))
		assert.Empty(t, messages.String())
		putFile(t, state, fileText(t, state)+`1234 {"values":[1,`)
		succeed(t, "stream --model m --state "+state)
		got := streamed(t, "--state "+state, streamHeader+strings.Join(lines[from:], ""))
		assert.Equal(t, streamHeader+strings.Join(want[1+firstAnswer:], ""), got.out, "from row %d", from)
	}
}

func TestAResumedStreamAppendsToItsFiles(t *testing.T) {
	enterStream(t)
	lines := streamLines(100, 110)
	want := streamed(t, "", streamHeader+strings.Join(lines, ""))
	streamed(t, "--state state --out out", streamHeader+strings.Join(lines[:4], ""))
	streamed(t, "--state state --out out", streamHeader+strings.Join(lines[4:], ""))
	assert.Equal(t, want.out, fileText(t, "out"))
}

// TestStreamProcess is the command, in the process that TestAKilledStream starts.
func TestStreamProcess(t *testing.T) {
	if os.Getenv("GRAFT_TEST_STREAM") != "" {
		os.Exit(cli.Run(t.Context(), baseline.NewRegistry(), strings.Fields("stream --model m --state state"), cli.Streams{In: os.Stdin, Out: os.Stdout}))
	}
}

func TestAKilledStreamResumesWithTheAnswersOfAnUnbrokenOne(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a dozen processes")
	}
	program, err := os.Executable()
	require.NoError(t, err)
	enterStream(t)
	lines, rng := streamLines(100, 800), rand.New(rand.NewPCG(1, 2))
	want := strings.SplitAfter(streamed(t, "", streamHeader+strings.Join(lines, "")).out, "\n")[1:]
	for done, kills := 0, 0; done < len(lines); kills++ {
		command := exec.CommandContext(t.Context(), program, "-test.run=^TestStreamProcess$")
		command.Env = append(os.Environ(), "GRAFT_TEST_STREAM=1")
		in, err := command.StdinPipe()
		require.NoError(t, err)
		pipe, err := command.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, command.Start())
		// The input stays open, so answers come only if each is flushed. Rows beyond the last awaited are under way at the kill.
		awaited := min(1+rng.IntN(40)+270*(kills%7/6), len(lines)-done)
		_, err = io.WriteString(in, streamHeader+strings.Join(lines[done:min(done+awaited+rng.IntN(30), len(lines))], ""))
		require.NoError(t, err)
		out := bufio.NewReader(pipe)
		for got := 0; ; got++ {
			line, err := out.ReadString('\n')
			if err != nil {
				require.Greater(t, got, awaited)
				break
			}
			if got > 0 {
				require.Equal(t, want[done], line, "row %d, after %d kills", done, kills)
				done++
			}
			if got == awaited {
				require.NoError(t, command.Process.Kill())
			}
		}
		require.Error(t, command.Wait())
	}
}
