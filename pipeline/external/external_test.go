package external_test

import (
	"bytes"
	"context"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/external"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
)

var nan = math.NaN()

const patience = 30 * time.Second

func smallTask() method.Task {
	graph := must(gsp.NewGraph(nil, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 3}}))
	return method.Task{Graph: graph, Current: mat.NewDense(2, 3, []float64{1, nan, 0.1, 4, 5, 1e-300})}
}

func command(args ...string) external.Command {
	return external.Command{
		Args: append([]string{must(os.Executable())}, args...),
		Env:  []string{roleVariable + "=1", "GORACE=atexit_sleep_ms=0"},
	}
}

func open(t *testing.T, c external.Command) *external.Method {
	m, err := external.New(c)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

func solve(t *testing.T, m method.Method, task method.Task) *mat.Dense {
	model, err := m.Fit(t.Context(), task)
	require.NoError(t, err)
	estimate, err := model.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	return estimate
}

// witness tells whether a program and the child that it starts are alive.
type witness struct {
	listener *net.TCPListener
	alive    []net.Conn
}

func watch(t *testing.T, c *external.Command) *witness {
	w := &witness{listener: must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))}
	t.Cleanup(func() { assert.NoError(t, w.listener.Close()) })
	c.Env = append(c.Env, witnessVariable+"="+w.listener.Addr().String())
	return w
}

func (w *witness) awaitBoth(t *testing.T) {
	require.NoError(t, w.listener.SetDeadline(time.Now().Add(patience)))
	for len(w.alive) < 2 {
		connection, err := w.listener.Accept()
		require.NoError(t, err)
		w.alive = append(w.alive, connection)
	}
}

func (w *witness) assertBothEnded(t *testing.T) {
	w.awaitBoth(t)
	for _, connection := range w.alive {
		require.NoError(t, connection.SetDeadline(time.Now().Add(patience)))
		_, err := io.Copy(io.Discard, connection)
		require.NotErrorIs(t, err, os.ErrDeadlineExceeded, "a process is still alive")
		assert.NoError(t, connection.Close())
	}
}

func TestTheProgramGetsTheWholeTask(t *testing.T) {
	task, copied := smallTask(), filepath.Join(t.TempDir(), "a; $(b) *")
	start := time.Date(2024, 1, 1, 1, 0, 0, 0, time.FixedZone("", 3600))
	task.Time = &gsp.TimeAxis{Positions: []float64{0, 2.5}, Step: time.Hour, Start: start}
	task.HistoryGraph = must(gsp.NewGraph([]string{"c", "old"}, []gsp.Edge{{Source: "c", Target: "old", Weight: 0.5}}))
	task.History = mat.NewDense(1, 2, []float64{8, nan})
	task.Seed, task.NoiseVariance = 1<<31+4, new(0.25)

	estimate := solve(t, open(t, command("copy", copied)), task)
	assert.Equal(t, []float64{1, 7, 0.1, 4, 5, 1e-300}, estimate.RawMatrix().Data)
	files := map[string]string{}
	for _, entry := range must(os.ReadDir(copied)) {
		files[entry.Name()] = string(must(os.ReadFile(filepath.Join(copied, entry.Name()))))
	}
	assert.JSONEq(t, `{"seed": 5, "unordered": false, "noise_variance": 0.25,
		"current": {"nodes": ["a", "b", "c"], "rows": 2, "step_seconds": 3600, "start": "2024-01-01T01:00:00+01:00"},
		"history": {"nodes": ["c", "old"], "rows": 1}}`, files["task.json"])
	delete(files, "task.json")
	assert.Equal(t, map[string]string{
		"current.csv": "1,NaN,0.1\n4,5,1e-300\n", "graph.csv": "1,2,1\n2,3,3\n", "times.csv": "0,1704067200\n2.5,1704076200\n",
		"history.csv": "8,NaN\n", "history_graph.csv": "1,2,0.5\n", "history_times.csv": "0,NaN\n",
	}, files)
}

func TestAModelAsksAgainOnlyForOtherObservations(t *testing.T) {
	task, copied := smallTask(), filepath.Join(t.TempDir(), "copy")
	model, err := open(t, command("copy", copied)).Fit(t.Context(), task)
	require.NoError(t, err)
	require.NoError(t, os.RemoveAll(copied))
	must(model.Recover(t.Context(), task.Current)).Zero()
	assert.Equal(t, 7.0, must(model.Recover(t.Context(), task.Current)).At(0, 1))
	assert.NoDirExists(t, copied)

	task.Current.(*mat.Dense).Set(0, 1, 2)
	assert.Equal(t, 2.0, must(model.Recover(t.Context(), task.Current)).At(0, 1))

	later := must(model.(method.TimedModel).At(&gsp.TimeAxis{Positions: []float64{9}}))
	estimate := must(later.Recover(t.Context(), mat.NewDense(1, 3, []float64{nan, 2, 3})))
	assert.Equal(t, []float64{7, 2, 3}, estimate.RawMatrix().Data)
	assert.Equal(t, "9,NaN\n", string(must(os.ReadFile(filepath.Join(copied, "times.csv")))))

	_, err = model.Recover(t.Context(), mat.NewDense(1, 2, nil))
	require.ErrorIs(t, err, method.ErrInvalidTask)
}

func TestConformance(t *testing.T) {
	assert.NoError(t, methodtest.Check(t.Context(), open(t, command("means"))))
}

func TestDeviationsMakeAnUncertainModel(t *testing.T) {
	task := smallTask()
	assert.NotImplements(t, (*method.UncertainModel)(nil), must(open(t, command("plain")).Fit(t.Context(), task)))

	model := must(open(t, command("write", "std.csv", "0, 2.5e0,0\r\n0,0,\"1\"\r\n")).Fit(t.Context(), task))
	posterior, err := model.(method.UncertainModel).Posterior(t.Context(), task.Current)
	require.NoError(t, err)
	assert.Equal(t, 7.0, posterior.Mean.At(0, 1))
	assert.Equal(t, []float64{0, 2.5, 0, 0, 0, 1}, posterior.Std.RawMatrix().Data)
}

func TestNodesWithoutDataMayBeLeftToTheGraph(t *testing.T) {
	task := smallTask()
	task.Graph = must(gsp.NewGraph([]string{"a", "b", "c", "d", "alone"}, []gsp.Edge{
		{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}, {Source: "c", Target: "d", Weight: 2},
	}))
	task.Current = mat.NewDense(1, 5, []float64{0, nan, nan, 10, nan})
	m := open(t, command("write", "estimate.csv", "0,NaN,NA,10,\n"))
	// The voltages along resistors of 1, 1 and 1/2.
	assert.InDeltaSlice(t, []float64{0, 4, 8, 10, 5}, solve(t, m, task).RawMatrix().Data, 1e-4)
	assert.Equal(t, []string{"b", "c", "alone"}, must(m.Fit(t.Context(), task)).Report().Unseen)

	task.History = mat.NewDense(1, 5, []float64{0, 1, nan, 10, nan})
	_, err := m.Fit(t.Context(), task)
	require.ErrorContains(t, err, `row 1 has NaN at node "b"`)
}

func TestNodesWithoutDataMayBeLeftWithoutDeviations(t *testing.T) {
	task := smallTask()
	task.Graph = must(gsp.NewGraph([]string{"a", "b", "c", "alone"}, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}}))
	task.Current = mat.NewDense(1, 4, []float64{0, 4, nan, nan})
	for _, c := range [][2]string{{"0,4,NaN,NaN", "3,3,NaN,NaN"}, {"0,4,4,2", "3,3,NaN,"}, {"0,4,NaN,NaN", "3,3,0,0"}} {
		model := must(open(t, command("write", "estimate.csv", c[0], "std.csv", c[1])).Fit(t.Context(), task))
		posterior := must(model.(method.UncertainModel).Posterior(t.Context(), task.Current))
		// a and b miss each other by 4, and vary by 2 about their mean.
		assert.InDeltaSlice(t, []float64{3, 3, 5, math.Hypot(3, 2)}, posterior.Std.RawMatrix().Data, 1e-9, c)
	}
	_, err := open(t, command("write", "std.csv", "3,NaN,NaN,NaN")).Fit(t.Context(), task)
	require.ErrorContains(t, err, `std.csv: row 1 has NaN at node "b"`)
}

func TestMonthlyRowsGetTheirCalendarDates(t *testing.T) {
	task, folder := smallTask(), filepath.Join(t.TempDir(), "copy")
	task.Time = &gsp.TimeAxis{Positions: []float64{1, 2}, Step: 2629746 * time.Second, Start: time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)}
	solve(t, open(t, command("copy", folder)), task)
	// The first of February and of March.
	assert.Equal(t, "1,1422748800\n2,1425168000\n", string(must(os.ReadFile(filepath.Join(folder, "times.csv")))))
}

func TestTheProgramStaysRunningAndItsStartUpIsKnown(t *testing.T) {
	m := open(t, command("pid"))
	first := solve(t, m, smallTask())
	assert.Equal(t, first, solve(t, m, smallTask()))

	m = open(t, command("slow start"))
	assert.GreaterOrEqual(t, external.StartUp(must(m.Fit(t.Context(), smallTask()))), 50*time.Millisecond)
	assert.Zero(t, external.StartUp(must(m.Fit(t.Context(), smallTask()))))
}

func TestConcurrentFitsGetTheirOwnAnswers(t *testing.T) {
	var log bytes.Buffer
	c := command("plain")
	c.Log = &log
	m := open(t, c)
	var workers sync.WaitGroup
	for worker := range 4 {
		workers.Go(func() {
			for trial := range 10 {
				task, mark := smallTask(), float64(100*worker+trial)
				task.Current.(*mat.Dense).Set(0, 0, mark)
				if model, err := m.Fit(t.Context(), task); assert.NoError(t, err) {
					assert.Equal(t, mark, must(model.Recover(t.Context(), task.Current)).At(0, 0))
				}
			}
		})
	}
	workers.Wait()
	require.NoError(t, m.Close())
	assert.Regexp(t, `^(goodbye\n){1,4}$`, log.String())
}

func TestAFailureSaysWhyAndLeavesNoProcess(t *testing.T) {
	for name, c := range map[string]struct {
		args []string
		kind error
		says string
	}{
		"crash at start":     {nil, external.ErrExited, "at start-up: .*exit status 1.*No module named sklearn"},
		"crash":              {nil, external.ErrExited, `exit status 3; its standard error ended: noise \| noise \| MemoryError: too big$`},
		"leave":              {nil, external.ErrExited, "exit status 0"},
		"killed":             {nil, external.ErrExited, "signal: killed|exit status 1"},
		"hang at start":      {nil, external.ErrTimeout, "at start-up: .*stopped after 3s"},
		"hang":               {nil, external.ErrTimeout, "stopped after 3s.*thinking"},
		"banner":             {nil, external.ErrProtocol, `printed "Welcome!" where "graft-method 1"`},
		"chatter":            {nil, external.ErrProtocol, `printed "iteration 1" where "done"`},
		"flood":              {nil, external.ErrProtocol, `printed "x{200}" where`},
		"forget":             {nil, external.ErrProtocol, "wrote no estimate.csv"},
		"too few rows":       {[]string{"estimate.csv", "1,2,3\n"}, external.ErrProtocol, "it has 1 rows; expected 2 rows of 3"},
		"too many rows":      {[]string{"estimate.csv", "0,1,2\n1,2,3\n1,2,3\n"}, external.ErrProtocol, "more than 2 rows"},
		"transposed":         {[]string{"estimate.csv", "1,2\n1,2\n1,2\n"}, external.ErrProtocol, "row 1 has 2 values"},
		"header":             {[]string{"estimate.csv", "V1,V2,V3\n1,2,3\n"}, external.ErrProtocol, `column 1 has "V1"`},
		"gap left":           {[]string{"estimate.csv", "1,NA,3\n1,2,3\n"}, external.ErrProtocol, `row 1 has NaN at node "b"`},
		"infinite":           {[]string{"estimate.csv", "1,2,3\n1,2,-Inf\n"}, external.ErrProtocol, `row 2 has -Inf at node "c"`},
		"short deviations":   {[]string{"std.csv", "1,2,3\n"}, external.ErrProtocol, "std.csv: it has 1 rows"},
		"negative deviation": {[]string{"std.csv", "1,2,3\n-1,2,3\n"}, external.ErrProtocol, `std.csv: row 2 has -1 at node "a"`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			program := command(name)
			if c.args != nil {
				program = command(append([]string{"write"}, c.args...)...)
			}
			if c.kind == external.ErrTimeout { //nolint:errorlint // the sentinel itself
				program.Timeout = 3 * time.Second
			}
			w := watch(t, &program)
			_, err := open(t, program).Fit(t.Context(), smallTask())
			require.ErrorIs(t, err, c.kind)
			assert.Regexp(t, c.says, err.Error())
			w.assertBothEnded(t)
		})
	}
}

func TestAFailureCostsOneTask(t *testing.T) {
	for role, says := range map[string]string{"crash on 13": "exit status 3$", "refuse 13": "reported an error: unlucky value in .*FOLDER$"} {
		m, unlucky := open(t, command(role)), smallTask()
		unlucky.Current.(*mat.Dense).Set(0, 0, 13)
		before := solve(t, m, smallTask())
		_, err := m.Fit(t.Context(), unlucky)
		require.Error(t, err)
		assert.Regexp(t, says, err.Error())
		assert.Equal(t, before, solve(t, m, smallTask()))
	}
}

func TestCancellingOrClosingEndsAFit(t *testing.T) {
	for _, want := range []error{context.Canceled, external.ErrClosed} {
		program := command("hang")
		w, m := watch(t, &program), open(t, program)
		ctx, cancel := context.WithCancel(t.Context())
		failed := make(chan error)
		go func() {
			_, err := m.Fit(ctx, smallTask())
			failed <- err
		}()
		w.awaitBoth(t)
		if want == external.ErrClosed { //nolint:errorlint // the sentinel itself
			require.NoError(t, m.Close())
		} else {
			cancel()
		}
		require.ErrorIs(t, <-failed, want)
		w.assertBothEnded(t)
		cancel()
	}
}

func TestCloseEndsAProgramThatLingersAndRemovesItsFiles(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	t.Setenv("TMP", temporary)
	program := command("linger")
	w, m := watch(t, &program), open(t, program)
	solve(t, m, smallTask())
	require.NotEmpty(t, must(os.ReadDir(temporary)))
	require.NoError(t, m.Close())
	w.assertBothEnded(t)
	assert.Empty(t, must(os.ReadDir(temporary)))
	_, err := m.Fit(t.Context(), smallTask())
	require.ErrorIs(t, err, external.ErrClosed)
}

func TestKillingTheCallerLeavesNoProcess(t *testing.T) {
	program, temporary := command("caller"), t.TempDir()
	w := watch(t, &program)
	caller := exec.Command(program.Args[0], program.Args[1:]...)
	caller.Env = append(append(os.Environ(), program.Env...), "TMPDIR="+temporary)
	require.NoError(t, caller.Start())
	w.awaitBoth(t)
	require.NoError(t, caller.Process.Kill())
	require.Error(t, caller.Wait())
	w.assertBothEnded(t)
	if runtime.GOOS != "windows" {
		assert.Empty(t, must(os.ReadDir(temporary)))
	}
}

func TestARelativeProgramIsFoundInItsDirectory(t *testing.T) {
	program := command("plain")
	program.Dir, program.Args[0] = filepath.Dir(program.Args[0]), "./"+filepath.Base(program.Args[0])
	assert.Equal(t, 7.0, solve(t, open(t, program), smallTask()).At(0, 1))
}

func TestBadCommandsAreRefused(t *testing.T) {
	_, err := external.New(external.Command{})
	require.ErrorIs(t, err, method.ErrInvalidSetting)
	_, err = external.New(external.Command{Args: command().Args, Timeout: -1})
	require.ErrorIs(t, err, method.ErrInvalidSetting)
	_, err = external.New(external.Command{Args: []string{"echo a shell would run this"}})
	require.ErrorIs(t, err, external.ErrStart)

	elsewhere := command("plain")
	elsewhere.Dir = filepath.Join(t.TempDir(), "absent")
	_, err = open(t, elsewhere).Fit(t.Context(), smallTask())
	require.ErrorIs(t, err, external.ErrStart)
	require.ErrorContains(t, err, "absent")
}
