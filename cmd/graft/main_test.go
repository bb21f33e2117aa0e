//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// asCommand makes the test binary run as graft, so that real signals and pipes reach it.
const asCommand = "GRAFT_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

func graft(t *testing.T, line string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	command := exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	command.Env = append(os.Environ(), asCommand+"=1")
	return command
}

func TestExitCodes(t *testing.T) {
	for line, want := range map[string]int{"methods": 0, "recover --current absent --graph absent": 1, "recover": 2} {
		command := graft(t, line)
		output, _ := command.CombinedOutput()
		assert.Equal(t, want, command.ProcessState.ExitCode(), "%s", output)
	}
}

func TestAClosedPipeIsExplained(t *testing.T) {
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, reader.Close())
	var messages strings.Builder
	command := graft(t, "methods")
	command.Stdout, command.Stderr = writer, &messages
	require.Error(t, command.Run())
	require.NoError(t, writer.Close())
	assert.Equal(t, 1, command.ProcessState.ExitCode())
	assert.Contains(t, messages.String(), "the pipe was closed")
}

func TestSignalsStopTheWork(t *testing.T) {
	catchHangups(t)
	t.Chdir(t.TempDir())
	require.NoError(t, graft(t, "generate --nodes 60 --history-rows 100 --current-rows 100 --gaps dropouts --out .").Run())
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		command := graft(t, "compare --folds 1000 --current current.csv --graph current_graph.csv --out ranking.csv")
		pipe, err := command.StderrPipe()
		require.NoError(t, err)
		require.NoError(t, command.Start())
		messages := bufio.NewReader(pipe)
		_, err = messages.ReadString('\n')
		require.NoError(t, err)

		require.NoError(t, command.Process.Signal(signal))
		rest, err := io.ReadAll(messages)
		require.NoError(t, err)
		require.Error(t, command.Wait())
		assert.Equal(t, 1, command.ProcessState.ExitCode())
		assert.Contains(t, string(rest), "graft: interrupted")
		assert.NoFileExists(t, "ranking.csv")
	}
}

// catchHangups keeps a child from inheriting an ignored SIGHUP, as it would if the tests ran under nohup.
func catchHangups(t *testing.T) {
	t.Helper()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	t.Cleanup(func() { signal.Stop(hangups) })
}

func TestAHangupDuringAWriteLeavesNoPartialFile(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs a file that takes a while to write")
	}
	catchHangups(t)
	var table strings.Builder
	table.WriteString("time,a,b\n0,,1\n")
	for row := 1; row < 60_000; row++ {
		fmt.Fprintf(&table, "%d,%d,%d\n", row, row%7, row%11)
	}
	for _, nohup := range []bool{false, true} {
		t.Chdir(t.TempDir())
		require.NoError(t, os.WriteFile("in.csv", []byte(table.String()), 0o600))
		command := graft(t, "recover in.csv -q --method mean --out out.xlsx")
		if nohup {
			command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `trap '' HUP; exec "$@"`, "sh"}, command.Args...)
		}
		require.NoError(t, command.Start())
		require.Eventually(t, func() bool {
			files, _ := filepath.Glob("*")
			return len(files) > 1
		}, time.Minute, time.Millisecond)
		// A closed terminal sends two: the shell's and the kernel's. The write may have ended before either.
		for range 2 {
			require.NoError(t, command.Process.Signal(syscall.SIGHUP))
			time.Sleep(time.Millisecond)
		}
		err := command.Wait()
		left, _ := filepath.Glob("*")
		if nohup || err == nil {
			assert.Equal(t, []string{"in.csv", "out.xlsx"}, left)
		} else {
			assert.Equal(t, []string{"in.csv"}, left)
		}
	}
}
