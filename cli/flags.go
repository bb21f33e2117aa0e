package cli

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/timestep"
)

// given is a flag's name and value.
type given struct{ flag, value string }

// required names the flags that are absent, or empty as an unset shell variable leaves them.
func required(flags ...given) error {
	var absent []string
	for _, f := range flags {
		if f.value == "" {
			absent = append(absent, "--"+f.flag)
		}
	}
	switch len(absent) {
	case 0:
		return nil
	case 1:
		return misusef("%s is required", absent[0])
	}
	return misusef("%s are required", strings.Join(absent, " and "))
}

func parseVariance(text string) (float64, error) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v >= 0) || math.IsInf(v, 0) {
		return 0, errors.New("a variance is a finite number, zero or above")
	}
	return v, nil
}

var parseStep = timestep.Parse

// option is a word that a flag accepts, and what it stands for.
type option[T any] struct {
	word  string
	value T
}

// choice is a flag that takes one of a few words.
type choice[T any] struct {
	target  *T
	word    string
	options []option[T]
}

func newChoice[T any](target *T, fallback string, options []option[T]) *choice[T] {
	c := &choice[T]{target: target, options: options}
	_ = c.Set(fallback)
	return c
}

func (c *choice[T]) Set(word string) error {
	words := make([]string, len(c.options))
	for k, o := range c.options {
		if words[k] = o.word; o.word == word {
			*c.target, c.word = o.value, word
			return nil
		}
	}
	return fmt.Errorf("choose from %s", strings.Join(words, ", "))
}

func (c *choice[T]) String() string { return c.word }

func (c *choice[T]) Type() string { return "word" }

// bindScoring adds the flags of compare that say what is scored.
func bindScoring(command *cobra.Command, c *bench.Compare) {
	command.Flags().Var(newChoice(&c.Screen, "warn", []option[bool]{{"warn", true}, {"replace", true}, {"off", false}}),
		"screen", "`mode` for faulty readings: with warn or replace they are neither shown nor scored, and off believes them")
	command.Flags().BoolVar(&c.Draws, "crps", false, "also score each method's draws, by the CRPS and coverage of values and of sums over gaps")
}

// aboutFiles annotates the flags that help lists apart, since few runs need them.
const aboutFiles = "about-files"

// bindFileOptions adds the flags that settle how files are read.
func bindFileOptions(command *cobra.Command, options *dataset.Options) {
	var set flag.FlagSet
	options.Bind(&set)
	set.VisitAll(func(f *flag.Flag) {
		if command.Flags().Lookup(f.Name) == nil {
			converted := pflag.PFlagFromGoFlag(f)
			converted.Annotations = map[string][]string{aboutFiles: nil}
			command.Flags().AddFlag(converted)
		}
	})
	bindSchemas(command, options)
	command.SetUsageFunc(printUsage)
}

func printUsage(command *cobra.Command) error {
	const width = 110
	var usual, files pflag.FlagSet
	command.Flags().VisitAll(func(f *pflag.Flag) {
		if _, ok := f.Annotations[aboutFiles]; ok {
			files.AddFlag(f)
		} else {
			usual.AddFlag(f)
		}
	})
	_, err := fmt.Fprintf(command.OutOrStderr(),
		"Usage:\n  %s\n\nExamples:\n%s\n\nFlags:\n%s\nFlags for files that can be read in more than one way:\n%s",
		command.UseLine(), command.Example, usual.FlagUsagesWrapped(width), files.FlagUsagesWrapped(width))
	return err
}
