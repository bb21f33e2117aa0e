package pipeline_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const modulePath = "github.com/graft-gsp/graft/"

// rows is the table of docs/architecture.md. A package imports only earlier rows, and what lies in its own folder.
var rows = [][]string{
	{"method"},
	{"crossval", "internal/budget", "internal/hint", "internal/columns", "internal/frontier", "internal/packed", "internal/kit"},
	{"internal/boost", "internal/cycles", "internal/timeline"},
	{"internal/job"}, {"internal/residual"}, {"internal/conditional"}, {"model"},
	{"internal/series", "internal/physics"},
	{"methods/interpolate", "methods/knn", "methods/kriging", "methods/lowrank", "external", "transfer", "refine"},
	{"methods/joint", "methods/spectral"},
	{"blend", "quantity", "wrappers/*"},
	{"."},
	{"baseline", "fill", "live", "draws"},
}

// rowOf returns the row of a package under pipeline, and the entry that it belongs to. The conformance kits come last.
func rowOf(pkg string) (row int, entry string) {
	if strings.HasSuffix(pkg, "test") {
		return len(rows), pkg
	}
	for dir := pkg; ; dir = path.Dir(dir) {
		for k, entries := range rows {
			if slices.Contains(entries, dir) || slices.Contains(entries, path.Dir(dir)+"/*") {
				return k, dir
			}
		}
		if path.Dir(dir) == "." {
			return -1, pkg
		}
	}
}

func eachSourceFile(t *testing.T, root string, visit func(dir string, file *ast.File)) {
	t.Helper()
	require.NoError(t, filepath.WalkDir(root, func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() && slices.Contains([]string{"testdata", ".git"}, d.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err == nil {
			visit(filepath.ToSlash(filepath.Dir(name)), file)
		}
		return err
	}))
}

func TestPackagesImportOnlyEarlierRows(t *testing.T) {
	eachSourceFile(t, ".", func(dir string, file *ast.File) {
		row, own := rowOf(dir)
		assert.GreaterOrEqual(t, row, 0, "%s has no row", dir)
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), modulePath)
			if rest, ok := strings.CutPrefix(imported, "pipeline"); ours && ok {
				other, entry := rowOf(path.Clean("./" + rest))
				assert.True(t, other < row || entry == own, "%s imports %s", dir, imported)
			} else if ours {
				assert.NotRegexp(t, "^(bench|cli|dataset)", imported, dir)
			}
		}
	})
}

func TestOnlyPriorsPoseAsPriorsAndOnlyModelLooksForAFitted(t *testing.T) {
	var priors []string
	eachSourceFile(t, "..", func(dir string, file *ast.File) {
		ast.Inspect(file, func(node ast.Node) bool {
			switch n := node.(type) {
			case *ast.TypeAssertExpr:
				if n.Type != nil && strings.HasSuffix(types.ExprString(n.Type), "Fitted") {
					assert.Equal(t, "../pipeline/model", dir, "model.Of gives a *Fitted")
				}
			case *ast.FuncDecl:
				if p := n.Type.Params.List; n.Recv != nil && n.Name.Name == "Posterior" && strings.HasSuffix(types.ExprString(p[len(p)-1].Type), "Observations") {
					priors = append(priors, path.Base(dir)+"."+types.ExprString(n.Recv.List[0].Type))
				}
			}
			return true
		})
	})
	// A refiner hands its work on as Draft.Prior, so a prior with a clip or a correction must be one too.
	assert.ElementsMatch(t, []string{"wiener.Fixed", "wiener.Gaussian", "wiener.Autoregressive", "wiener.Stationary", "residual.Amended"}, priors)
}
