package graphfile

import (
	"context"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// File is a network with what is needed to match it with signals.
type File struct {
	Graph       *gsp.Graph
	Coordinates map[string]graphgen.Point
	Notes       []input.Note
	// Name stands for it in messages, and advice ends the one about IDs that do not match.
	Name, Advice string
	// Anonymous says that the file has no IDs of its own, closed that no node can be added.
	Anonymous, Closed bool
	// StandIn says that there is no file, and the graph only lists the nodes of signals.
	StandIn bool
}

// Read reads a graph in any of the formats, which it tells apart by content.
func Read(ctx context.Context, path string, o input.Options) (*File, error) {
	in, err := input.Open(ctx, path, o)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	g, err := parseGraph(ctx, in)
	if err != nil {
		return nil, err
	}
	if g.Graph.EdgeCount() == 0 {
		in.Warn(0, "the graph has no edges")
	}
	if g.Notes, g.Name = in.Notes, path; path == input.StdinPath {
		g.Name = "the graph"
	}
	return g, nil
}

func parseGraph(ctx context.Context, in *input.File) (*File, error) {
	if in.IsArray() {
		return arrayGraph(ctx, in)
	}
	var l *input.Lines
	if in.IsText() {
		l = input.NewLines(in)
		switch format, err := input.TextFormat(l); {
		case err != nil:
			return nil, err
		case format == input.FormatMarket:
			return readMarket(l)
		case format == input.FormatGraphML:
			return readGraphML(l)
		case format == input.FormatMatpower:
			return readMatpower(l)
		}
	}
	t, err := tablefile.Open(in, l)
	if err != nil {
		return nil, err
	}
	return tableGraph(ctx, &graphTable{t})
}
