package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	definitions = `
type Task struct{ Seed int }
func (Task) Check() error { return nil }
type Method interface{ Fit(Task) }
`
	aliases = `import "example.com/m/internal/moved"
type Task = moved.Task
type Method = moved.Method
const Most = 3
`
	user = `import "example.com/m/core"
func Run(core.Method, core.Task) {}
`
)

// writeModule makes a module with one file in each package.
func writeModule(t *testing.T, sources map[string]string) string {
	t.Helper()
	files := fstest.MapFS{"go.mod": {Data: []byte("module example.com/m\ngo 1.26\n")}}
	for path, source := range sources {
		files[path+"/a.go"] = &fstest.MapFile{Data: []byte("package " + path[strings.LastIndex(path, "/")+1:] + "\n" + source)}
	}
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(folder, files))
	return folder
}

func TestAMoveIsNoBreakAndHidesNone(t *testing.T) {
	released := writeModule(t, map[string]string{
		"core": definitions + "const Most = 3", "user": user, "internal/helper": "func Gone() {}",
	})
	for _, c := range []struct{ name, old, new, says string }{
		{"moved", "", "", ""},
		{"field added", "Seed int", "Seed, More int", ""},
		{"field removed", "Seed int", "", "Task.Seed: removed"},
		{"field retyped", "Seed int", "Seed int64", "Task.Seed: changed from int to int64"},
		{"not comparable", "Seed int", "Seed int; more []int", "comparable"},
		{"method removed", "Check()", "Verify()", "Check: removed"},
		{"interface grown", "Fit(Task)", "Fit(Task); Name() string", "Name: added"},
		{"alias dropped", "type Task = moved.Task", "type Task struct{ Seed int }", "changed"},
		{"argument added", "core.Task)", "core.Task, int)", "user.Run: changed"},
		{"function removed", "func Run", "func Start", "user.Run: removed"},
		{"constant changed", "Most = 3", "Most = 4", "core.Most: value changed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			edit := func(source string) string { return strings.ReplaceAll(source, c.old, c.new) }
			breaks, err := compare(released, writeModule(t, map[string]string{
				"internal/moved": edit(definitions), "core": edit(aliases), "user": edit(user),
			}))
			require.NoError(t, err)
			if c.says == "" {
				assert.Empty(t, breaks)
			} else {
				assert.Contains(t, strings.Join(breaks, "\n"), c.says)
			}
		})
	}
}

func TestATypeBehindAnAliasMayMoveAgain(t *testing.T) {
	released := writeModule(t, map[string]string{"internal/moved": definitions, "core": aliases, "user": user})
	for name, broken := range map[string]bool{"Check": false, "Verify": true} {
		// The type goes public under another name.
		renamed := strings.NewReplacer("Task", "Job", "Check", name).Replace(definitions)
		pointing := strings.NewReplacer("internal/moved", "moved", "moved.Task", "moved.Job").Replace(aliases)
		breaks, err := compare(released, writeModule(t, map[string]string{"moved": renamed, "core": pointing, "user": user}))
		require.NoError(t, err)
		assert.Equal(t, broken, len(breaks) > 0, breaks)
	}
}

func TestAModuleThatDoesNotBuildIsAnError(t *testing.T) {
	_, err := compare(writeModule(t, map[string]string{"core": definitions}), writeModule(t, map[string]string{"core": "var X = y"}))
	require.ErrorContains(t, err, "undefined")
}
