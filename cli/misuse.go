package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
)

// usageError is a fault in the command line, as opposed to one in the files or the work.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// misuse makes an error exit with code 2. Nil stays nil.
func misuse(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func misusef(format string, args ...any) error { return misuse(fmt.Errorf(format, args...)) }

func isMisuse(err error) bool {
	return errors.As(err, new(usageError)) || errors.Is(err, dataset.ErrOption) || errors.Is(err, dataset.ErrOverwrite)
}

// group makes a command that only holds others. Left alone, cobra answers a mistyped subcommand with
// help and success.
func group(command *cobra.Command) *cobra.Command {
	command.Args = cobra.ArbitraryArgs
	command.SuggestionsMinimumDistance = 2
	command.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		// The flags may be those of a mistyped command, which is then the fault to name.
		if c == command && c.Flags().NArg() > 0 {
			return unknownCommand(c, c.Flags().Arg(0))
		}
		return err
	})
	command.RunE = func(c *cobra.Command, args []string) error {
		if len(args) > 0 {
			return unknownCommand(c, args[0])
		}
		return misusef("a command is needed: %s", strings.Join(commandNames(c), ", "))
	}
	return command
}

// helpCommand replaces cobra's, which answers an unknown topic with success.
func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "help [COMMAND]",
		Short: "Explain a command",
		RunE: func(c *cobra.Command, args []string) error {
			topic, rest, err := c.Root().Find(args)
			if err != nil {
				return misuse(err)
			}
			if len(rest) > 0 && topic.HasSubCommands() {
				return unknownCommand(topic, rest[0])
			}
			topic.InitDefaultHelpFlag()
			return topic.Help()
		},
	}
}

func unknownCommand(parent *cobra.Command, name string) error {
	if near := parent.SuggestionsFor(name); len(near) > 0 {
		return misusef("there is no command %q; did you mean %s?", name, strings.Join(near, " or "))
	}
	return misusef("there is no command %q; known: %s", name, strings.Join(commandNames(parent), ", "))
}

func commandNames(parent *cobra.Command) []string {
	var names []string
	for _, child := range parent.Commands() {
		if child.IsAvailableCommand() {
			names = append(names, child.Name())
		}
	}
	return names
}

// noArguments is the Args of a command that takes only flags.
func noArguments(command *cobra.Command, args []string) error {
	if len(args) > 0 {
		return misusef("unexpected argument %q; %s takes only flags", args[0], command.Name())
	}
	return nil
}
