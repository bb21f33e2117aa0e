// Package cli is graft's command line, over any registry of methods and stages. A program that adds its
// own stages to a registry and calls [Main] has every command, with those stages in it.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/pipeline"
)

// The exit codes.
const (
	exitDone = iota
	exitFailed
	exitMisused
)

// Streams are a command's standard input, output and error. A nil stream is empty, or discards.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// Main runs the process's command line and exits. SIGINT, SIGTERM or SIGHUP stops the work cleanly, and a
// second SIGINT or SIGTERM ends the process at once.
func Main(registry *pipeline.Registry) {
	ctx := untilSignalled()
	go collectSooner(ctx)
	os.Exit(Run(ctx, registry, os.Args[1:], Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

// Run runs one command line, given without the program's name, and returns its exit code: 0 if the work
// was done, 1 if it failed or ctx ended, and 2 if the command was misused.
func Run(ctx context.Context, registry *pipeline.Registry, args []string, streams Streams) int {
	a := &app{registry: registry, Streams: streams.filled()}
	if registry == nil {
		a.sayf("graft: the program gave no registry of methods")
		return exitFailed
	}
	out := &watchedWriter{w: a.Out}
	a.Out = out
	root := a.rootCommand()
	// Cobra reads os.Args in place of a nil slice.
	root.SetArgs(append([]string{}, args...))
	started := false
	onStart(root, func() { started = true })

	ctx, release := context.WithCancel(ctx)
	defer release()
	command, err := execute(ctx, root)
	switch {
	case out.err != nil:
		a.sayf("graft: cannot write to standard output: %s", explainWrite(out.err))
	case err == nil:
		return exitDone
	case !started || isMisuse(err):
		a.sayf("graft: %v\nRun '%s --help' for usage.", err, command.CommandPath())
		return exitMisused
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		a.sayf("graft: interrupted")
	default:
		a.sayf("graft: %v", err)
	}
	return exitFailed
}

// execute turns a panic, as in a plug-in, into a failure: left alone it would exit with the code for misuse.
func execute(ctx context.Context, root *cobra.Command) (command *cobra.Command, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			command, err = root, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return root.ExecuteContextC(ctx)
}

// app is what every command shares.
type app struct {
	registry *pipeline.Registry
	Streams
	quiet bool
	// warnings and messages are all that has been told, for --summary-out.
	warnings, messages []string
}

func (a *app) rootCommand() *cobra.Command {
	root := group(&cobra.Command{
		Use:   "graft",
		Short: "Recover missing and noisy values on a network whose shape has changed",
		Long: `graft recovers missing and noisy values on a network whose shape has changed
since its history was recorded.

Results go to --out or standard output, progress and warnings to standard error.
The exit code is 0 if the work was done, 1 if it failed and 2 on misuse.`,
		Example: `  graft demo
  graft generate --out case
  graft recover --current case/current.csv --graph case/current_graph.csv \
      --history case/history.csv --history-graph case/history_graph.csv \
      --out filled.csv`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	})
	root.SetHelpCommand(helpCommand())
	root.SetIn(a.In)
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	root.SetVersionTemplate("graft {{.Version}}\n")
	for _, command := range []*cobra.Command{
		a.recoverCommand(), a.fitCommand(), a.applyCommand(), a.streamCommand(), a.compareCommand(), a.generateCommand(), a.schemaCommand(),
	} {
		command.Flags().BoolVarP(&a.quiet, "quiet", "q", false, "print only warnings and errors on standard error")
		root.AddCommand(command)
	}
	root.AddCommand(newStudyCommand(a.registry), a.demoCommand(), a.methodsCommand(), a.versionCommand())
	return root
}

// onStart arranges for a call just before any command's own work. Whatever fails earlier is cobra's
// refusal of the command line.
func onStart(command *cobra.Command, call func()) {
	if run := command.RunE; run != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			call()
			return run(c, args)
		}
	}
	for _, child := range command.Commands() {
		onStart(child, call)
	}
}
