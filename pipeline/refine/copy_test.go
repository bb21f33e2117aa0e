package refine_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
)

// Likelihood and Scales use the public API alone: their source compiles in a module that cannot import graft's
// internal packages, and gives the same numbers and the same report there. The other built-in refiners import
// internal numerics, so they cannot be copied as they are.
func TestCopiesOfLikelihoodAndScalesInAnotherModuleGiveTheSameNumbers(t *testing.T) {
	fixture.Long(t)
	const module = "github.com/graft-gsp/graft"
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir := t.TempDir()
	// With graft's own requirements, the module needs nothing that is not already downloaded.
	for _, file := range []string{"likelihood.go", "scales.go", "matern.go", "testdata/copy/main.go", "../../go.mod", "../../go.sum"} {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		copied := strings.Replace(string(text), "package refine", "package main", 1)
		require.NoError(t, os.WriteFile(filepath.Join(dir, filepath.Base(file)), []byte(copied), 0o600))
	}
	goTool := func(arguments ...string) string {
		command := exec.CommandContext(t.Context(), "go", arguments...)
		command.Dir, command.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off", "GOFLAGS="+os.Getenv("GOFLAGS")+" -buildvcs=false")
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	goTool("mod", "edit", "-module", "example.com/copy", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	copied, builtIn, found := strings.Cut(goTool("run", "."), "built-in\n")
	require.True(t, found)
	assert.Equal(t, builtIn, copied)
	assert.Equal(t, 2, strings.Count(copied, "times the usual amount"), "the scales are kept on both paths")
}
