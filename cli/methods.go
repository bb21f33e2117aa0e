package cli

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/pipeline"
)

func (a *app) methodsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "methods [NAME]...",
		Short: "List the methods and stages, with their settings",
		Long: `Methods lists what --method can name. A spec is a method's name, then optionally a
colon and settings separated by commas. A stage's settings go under its kind:

  drw:ratio=kliep,filter=polynomial,filter.order=5,solver=pg`,
		Example: "  graft methods\n  graft methods drw kliep",
		RunE: func(_ *cobra.Command, names []string) error {
			entries, err := named(a.registry.Entries(), names)
			if err != nil {
				return err
			}
			return a.printEntries(entries)
		},
	}
}

// named keeps the entries with those names or kinds, or all if none is given.
func named(entries []pipeline.Entry, names []string) ([]pipeline.Entry, error) {
	if len(names) == 0 {
		return entries, nil
	}
	var known []string
	for _, e := range entries {
		known = append(known, string(e.Kind), e.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			slices.Sort(known)
			return nil, misusef("there is no method, stage or kind %q; known: %s", name, strings.Join(slices.Compact(known), ", "))
		}
	}
	return slices.DeleteFunc(entries, func(e pipeline.Entry) bool {
		return !slices.Contains(names, e.Name) && !slices.Contains(names, string(e.Kind))
	}), nil
}

func (a *app) printEntries(entries []pipeline.Entry) error {
	var text strings.Builder
	for k, e := range entries {
		if k == 0 || e.Kind != entries[k-1].Kind {
			text.WriteString(heading(e.Kind, k == 0))
		}
		fmt.Fprintf(&text, "  %s\t%s\n", e.Name, e.Summary)
		prefix := string(e.Kind) + "."
		if e.Kind == pipeline.KindMethod {
			prefix = ""
		}
		for _, p := range e.Parameters {
			fmt.Fprintf(&text, "      %s%s=%s\t  %s\n", prefix, p.Name, p.Default, p.Help)
		}
	}
	columns := tabwriter.NewWriter(a.Out, 0, 0, 2, ' ', 0)
	if _, err := columns.Write([]byte(text.String())); err != nil {
		return err
	}
	return columns.Flush()
}

func heading(kind pipeline.Kind, first bool) string {
	text := fmt.Sprintf("Stages for %s=NAME\n", kind)
	if kind == pipeline.KindMethod {
		text = "Methods, for --method NAME[:SETTING=VALUE,...], with their settings' defaults\n"
	}
	if first {
		return text
	}
	return "\n" + text
}

func (a *app) methodNames() []string {
	var names []string
	for _, e := range a.registry.Entries() {
		if e.Kind == pipeline.KindMethod {
			names = append(names, e.Name)
		}
	}
	return names
}

// completeMethods has the shell complete --method.
func (a *app) completeMethods(command *cobra.Command) {
	_ = command.RegisterFlagCompletionFunc("method", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return a.methodNames(), cobra.ShellCompDirectiveNoFileComp
	})
}
