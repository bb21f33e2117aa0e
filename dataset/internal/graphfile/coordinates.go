package graphfile

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// coordinateColumns finds longitude and latitude, or else x and y, by name. It returns -1 for one that is absent.
func coordinateColumns(header []string) (x, y int, geographic bool) {
	if x, y = lex.LongitudeNames.FindMention(header), lex.LatitudeNames.FindMention(header); x >= 0 && y >= 0 && x != y {
		return x, y, true
	}
	if x, y = lex.XNames.FindMention(header), lex.YNames.FindMention(header); x == y {
		return -1, -1, false
	}
	return x, y, false
}

// idColumn returns -1 if the points have no IDs.
func (t *graphTable) idColumn(coordinates []int) (int, error) {
	if t.Options.IDColumn != "" {
		return t.Column(input.SetIDColumn, t.Options.IDColumn)
	}
	if c := lex.NodeNames.Find(t.Header); c >= 0 {
		return c, nil
	}
	// Without a telling name, the IDs are the first text, or else the first whole numbers, that never repeat.
	for _, wanted := range []tablefile.Kind{tablefile.Textual, tablefile.Numeric} {
		for c, k := range t.Kinds {
			if slices.Contains(coordinates, c) || k != wanted || t.Header != nil && (lex.Vocabulary{"z", "elevation", "altitude", "height"}).Mentions(t.Header[c]) {
				continue
			}
			if cells := t.Sampled(c); lex.Distinct(cells) == len(cells) && !slices.ContainsFunc(cells, lex.IsFraction) {
				t.Note(t.HeaderLine, "column %s was read as the node IDs; for another, use --%s NAME", lex.Quote(t.Name(c)), input.SetIDColumn.Flag)
				return c, nil
			}
		}
	}
	if c := slices.Index(t.Kinds, tablefile.Textual); c >= 0 && !slices.Contains(coordinates, c) {
		return c, nil
	}
	return -1, nil
}

func (t *graphTable) readCoordinates(ctx context.Context) (*File, error) {
	x, y, geographic := coordinateColumns(t.Header)
	if x < 0 || y < 0 {
		if t.Width() < 2 || t.Width() > 3 || t.Options.GraphLayout == "" {
			return nil, t.Fail(input.ErrFormat, t.Head[0].Line, "the columns of coordinates must be named lat and lon, or x and y")
		}
		x, y = t.Width()-2, t.Width()-1
		t.Warn(0, "columns %s and %s were read as x and y in a plane; for degrees, name them lat and lon", lex.Quote(t.Name(x)), lex.Quote(t.Name(y)))
	}
	axes := [2]axis{{columns: []int{x}}, {columns: []int{y}}}
	if geographic {
		axes = [2]axis{{t.angleColumns(x, lex.LongitudeNames), eastWest}, {t.angleColumns(y, lex.LatitudeNames), northSouth}}
	}
	id, err := t.idColumn(slices.Concat(axes[0].columns, axes[1].columns))
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(t.Header, lex.Vocabulary{"z"}.Has) {
		t.Warn(t.HeaderLine, "column z was ignored: distances are measured in two dimensions")
	}
	if t.IsTallerThan(t.Options.Limits.Nodes) {
		return nil, t.TooManyNodes(0)
	}
	nodes, n := input.NewRoster(t.File), t.Numbers([]int{x, y})
	n.Settled = n.Settled || geographic && !slices.ContainsFunc(t.Sampled(y), func(cell string) bool { return strings.Contains(cell, ",") })
	var points []graphgen.Point
	t.MayHaveTotals = true
	err = t.Each(func(r tablefile.Row) error {
		p, err := t.readPoint(n, r, axes)
		if err != nil {
			return err
		}
		name := lex.UnescapeCell(r.Cell(id))
		if id < 0 {
			name = strconv.Itoa(len(points))
		}
		switch i, err := nodes.Add(name, r.Line); {
		case err != nil:
			return err
		case i == len(points):
			points = append(points, p)
		case points[i] != p:
			return t.Fail(input.ErrFormat, r.Line, "node %s is listed twice, at different places", lex.Quote(name))
		case t.First("repeat"):
			t.Note(r.Line, "nodes that are listed twice at one place, like %s, were counted once", lex.Quote(name))
		}
		return nil
	})
	if err = cmp.Or(err, n.Finish()); err != nil {
		return nil, err
	}
	g, err := t.joinPoints(ctx, nodes.IDs, points, geographic)
	if err == nil {
		g.Anonymous, g.Advice = id < 0, "; if the IDs are in another column, use --"+input.SetIDColumn.Flag+" NAME"
	}
	return g, err
}

// axis is the columns of one coordinate. Its hemispheres are empty in a plane.
type axis struct {
	columns     []int
	hemispheres string
}

func (t *graphTable) readCoordinate(n *tablefile.Numbers, r tablefile.Row, a axis) (float64, error) {
	cell, name := r.Cells[a.columns[0]], t.Name(a.columns[0])
	if lex.IsMissing(cell) || lex.IsSheetError(cell) {
		return 0, t.Fail(input.ErrFormat, r.Line, "the coordinate in column %s is missing", lex.Quote(name))
	}
	for _, c := range a.columns[1:] {
		cell += " " + r.Cells[c]
	}
	if len(a.columns) == 1 {
		if value, ok := n.Read(cell, r.Line); ok {
			return value, nil
		} else if a.hemispheres == "" || lex.IsNumber(cell) {
			return 0, n.Refuse(cell, r.Line, name)
		}
	}
	if value, ok := parseDegrees(cell, a.hemispheres); ok {
		return value, nil
	}
	return 0, t.Fail(input.ErrFormat, r.Line, `%s in column %s is not an angle such as -6.75, 6.75%c or 6°45'00"%[3]c`, lex.Quote(cell), lex.Quote(name), a.hemispheres[1])
}

func (t *graphTable) readPoint(n *tablefile.Numbers, r tablefile.Row, axes [2]axis) (graphgen.Point, error) {
	var p [2]float64
	for k, a := range axes {
		var err error
		if p[k], err = t.readCoordinate(n, r, a); err != nil {
			return graphgen.Point{}, err
		}
	}
	// While the decimal mark is open, the fault to report is that.
	if axes[0].hemispheres != "" && (n.Settled || !lex.IsNumber(r.Cells[axes[1].columns[0]])) && (math.Abs(p[1]) > 90 || p[0] < -180 || p[0] > 360) {
		return graphgen.Point{}, t.Fail(input.ErrFormat, r.Line, "latitude %g, longitude %g is not on the globe; are the columns swapped, or not in degrees?", p[1], p[0])
	}
	return graphgen.Point{X: p[0], Y: p[1]}, nil
}

func (t *graphTable) joinPoints(ctx context.Context, nodes []string, points []graphgen.Point, geographic bool) (*File, error) {
	neighbours := min(t.Options.Neighbours, len(points)-1)
	if neighbours > t.Options.Limits.Edges/len(points) {
		return nil, t.Fail(input.ErrLimit, 0, "%d neighbours of %d points are more than the limit of %d edges", neighbours, len(points), t.Options.Limits.Edges)
	}
	g, err := graphgen.NearestNeighbours{Neighbours: neighbours, Geographic: geographic}.Build(ctx, nodes, points)
	if err != nil && errors.Is(err, ctx.Err()) {
		return nil, err
	} else if err != nil {
		return nil, t.Fail(input.ErrFormat, 0, "%v", err)
	}
	t.Note(0, "joined each of %s to its %d nearest; for another number, use --%s", lex.Count(len(points), "point"), neighbours, input.SetNeighbours.Flag)
	if t.Options.Weights == "none" {
		links := g.Links()
		for i := range links {
			links[i].Weight = 1
		}
		if g, err = gsp.NewIndexedGraph(nodes, links); err != nil {
			return nil, err
		}
	}
	coordinates := make(map[string]graphgen.Point, len(nodes))
	for i, id := range nodes {
		coordinates[id] = points[i]
	}
	return &File{Graph: g, Coordinates: coordinates}, nil
}
