//go:build integration

package bench_test

import (
	"bytes"
	"context"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	dom "golang.org/x/net/html"
)

// loaded is a page as the browser built it.
type loaded struct {
	elements map[string]int
	// texts holds the text directly inside each kind of element.
	texts map[string][]string
}

func loadInChromium(t *testing.T, path string) loaded {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	// No name resolves, so the page has only itself.
	browser := exec.CommandContext(ctx, "chromium", "--headless", "--disable-gpu", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+t.TempDir(), "--enable-logging=stderr", "--dump-dom", "file://"+path)
	if os.Geteuid() == 0 { // the sandbox cannot start as root
		browser.Args = append(browser.Args, "--no-sandbox")
	}
	var log strings.Builder
	browser.Stderr = &log
	dump, err := browser.Output()
	require.NoError(t, err, log.String())
	// A malformed figure or a blocked resource shows on the console.
	assert.NotContains(t, log.String(), ":CONSOLE")

	root, err := dom.Parse(bytes.NewReader(dump))
	require.NoError(t, err)
	page := loaded{make(map[string]int), make(map[string][]string)}
	for node := range root.Descendants() {
		switch node.Type {
		case dom.ElementNode:
			page.elements[node.Data]++
		case dom.TextNode:
			page.texts[node.Parent.Data] = append(page.texts[node.Parent.Data], node.Data)
		}
	}
	return page
}

func TestIntegrationChromiumKeepsNamesAsText(t *testing.T) {
	recovery := pageOf(t, markupRecovery(t))
	for name, path := range map[string]string{
		"study":    filepath.Join(markupStudy(t), "report.html"),
		"recovery": writeText(t, recovery, t.TempDir(), "report.html"),
	} {
		t.Run(name, func(t *testing.T) {
			page := loadInChromium(t, path)
			assert.Zero(t, page.elements["script"])
			assert.Equal(t, 4*12, page.elements["circle"], "four panels of 12 nodes")
			assert.GreaterOrEqual(t, page.elements["figure"], 6)
			for _, element := range []string{"h1", "title", "text"} {
				assert.Contains(t, strings.Join(page.texts[element], "\n"), markup, element)
			}
			assert.Contains(t, strings.Join(page.texts["title"], "\n"), markup+"a: ", "a node's name")
			if name == "study" {
				assert.Contains(t, page.texts["th"], "<script>", "a method's name")
			}
		})
	}
	t.Run("the check sees markup that is not escaped", func(t *testing.T) {
		broken := strings.ReplaceAll(recovery, html.EscapeString(markup), `<script type="text/plain"></script>`)
		assert.Positive(t, loadInChromium(t, writeText(t, broken, t.TempDir(), "report.html")).elements["script"])
	})
}
