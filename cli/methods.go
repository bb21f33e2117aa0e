package cli

import (
	"fmt"
	"slices"
	"strings"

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
			a.printEntries(entries)
			return err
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

// printEntries explains a setting once, and after that only lists it.
func (a *app) printEntries(entries []pipeline.Entry) {
	explained := map[[2]string]bool{}
	for k, e := range entries {
		if k == 0 || e.Kind != entries[k-1].Kind {
			a.printf("%s", heading(e.Kind, k == 0))
		}
		a.printf("  %-12s %s\n", e.Name, e.Summary)
		var repeated []string
		for _, p := range e.Parameters {
			if e.Kind == pipeline.KindWrapper {
				p.Name = e.Name + "." + p.Name
			} else if e.Kind != pipeline.KindMethod {
				p.Name = string(e.Kind) + "." + p.Name
			}
			setting, key := p.Name+"="+p.Default, [2]string{p.Name, p.Help}
			if explained[key] {
				repeated = append(repeated, setting)
				continue
			}
			explained[key] = true
			a.printf("      %-24s %s\n", setting, p.Help)
		}
		if len(repeated) > 0 {
			a.printf("      as above: %s\n", strings.Join(repeated, " "))
		}
	}
}

func heading(kind pipeline.Kind, first bool) string {
	text := fmt.Sprintf("Stages for %s=NAME\n", kind)
	switch kind {
	case pipeline.KindMethod:
		text = "Methods, for --method NAME[:SETTING=VALUE,...], with their settings' defaults\n"
	case pipeline.KindWrapper:
		text = "Wrappers of any method, for wrap=NAME+NAME, the outermost first\n"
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
