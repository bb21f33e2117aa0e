package dataset

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/gsp"
)

// Point is a node's place in the plane, or its longitude (X) and latitude (Y).
type Point struct{ X, Y float64 }

// Network is a graph as read from a file.
type Network struct {
	// Graph lists the nodes in order of appearance. An adjacency matrix without IDs gets 0, 1, 2 and so on,
	// and a Matrix Market file 1, 2, 3.
	Graph *gsp.Graph
	// Coordinates holds the places of the nodes for which the file has one.
	Coordinates map[string]Point
	Notes       []Note
}

// graphFile is a network with what is needed to match it with signals.
type graphFile struct {
	Network
	// name stands for it in messages, and advice ends the one about IDs that do not match.
	name, advice string
	// anonymous says that the file has no IDs of its own, closed that no node can be added.
	anonymous, closed bool
}

// ReadGraph reads an edge list, a table of coordinates or an adjacency matrix (as delimited text, a workbook
// or a NumPy array), Matrix Market, GraphML or a MATPOWER case. The path "-" is standard input.
func ReadGraph(ctx context.Context, path string, o Options) (*Network, error) {
	o, err := o.resolved()
	if err != nil {
		return nil, err
	}
	g, err := readGraph(ctx, path, o)
	if err != nil {
		return nil, err
	}
	return &g.Network, nil
}

func readGraph(ctx context.Context, path string, o Options) (*graphFile, error) {
	in, err := open(ctx, path, o)
	if err != nil {
		return nil, err
	}
	defer in.close()
	g, err := parseGraph(ctx, in)
	if err != nil {
		return nil, err
	}
	if g.Graph.EdgeCount() == 0 {
		in.warn(0, "the graph has no edges")
	}
	if g.Notes, g.name = in.notes, path; path == stdinPath {
		g.name = "the graph"
	}
	return g, nil
}

func parseGraph(ctx context.Context, in *input) (*graphFile, error) {
	if in.isArray() {
		return arrayGraph(ctx, in)
	}
	var l *lines
	if in.workbook == nil {
		l = newLines(in)
		switch format, err := textFormat(l); {
		case err != nil:
			return nil, err
		case format == formatMarket:
			return readMarket(l)
		case format == formatGraphML:
			return readGraphML(l)
		case format == formatMatpower:
			return readMatpower(l)
		}
	}
	t, err := openTable(in, l)
	if err != nil {
		return nil, err
	}
	return tableGraph(ctx, t)
}

const (
	formatMarket   = "a Matrix Market file"
	formatGraphML  = "an XML file"
	formatMatpower = "a MATPOWER case"
)

var (
	xmlStart      = regexp.MustCompile(`^<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|html|gexf)`)
	matpowerStart = regexp.MustCompile(`^\s*(function\s.*=|\w+\.(version|baseMVA|bus|branch)\s*=)`)
	otherStart    = regexp.MustCompile(`^(\{\s*("|$)|\[\s*([\[{]|$)|(strict )?(di)?graph\b[^,;\t]*[\[{]|(?i:\*vertices))`)
)

// textFormat recognises the formats that are not tables. It returns "" for any other text.
func textFormat(l *lines) (string, error) {
	start, err := l.peek()
	if err != nil {
		return "", err
	}
	start = slices.DeleteFunc(slices.Clone(start), func(text string) bool { return strings.TrimSpace(text) == "" || strings.HasPrefix(text, "```") })
	for i, text := range start {
		text = strings.TrimSpace(text[:min(len(text), 200)])
		switch {
		case i == 0 && strings.HasPrefix(strings.ToLower(strings.TrimLeft(text, "%")), "matrixmarket"):
			return formatMarket, nil
		case i == 0 && xmlStart.MatchString(text):
			return formatGraphML, nil
		case i == 0 && otherStart.MatchString(text):
			return "", l.unsupported("JSON, GML, DOT or Pajek text")
		case i == 0 && strings.HasPrefix(text, "version https://git-lfs"):
			return "", l.fail(ErrFormat, 0, "this is a Git LFS pointer, not the data; run git lfs pull")
		case matpowerStart.MatchString(text):
			return formatMatpower, nil
		case commentMark(text) == "":
			return "", nil
		}
	}
	return "", nil
}
