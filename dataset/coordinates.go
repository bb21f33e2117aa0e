package dataset

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// coordinateColumns finds longitude and latitude, or else x and y, by name. It returns -1 for one that is absent.
func coordinateColumns(header []string) (x, y int, geographic bool) {
	if x, y = longitudeNames.findMention(header), latitudeNames.findMention(header); x >= 0 && y >= 0 && x != y {
		return x, y, true
	}
	if x, y = xNames.findMention(header), yNames.findMention(header); x == y {
		return -1, -1, false
	}
	return x, y, false
}

// idColumn returns -1 if the points have no IDs.
func (t *table) idColumn(x, y int) (int, error) {
	if t.options.IDColumn != "" {
		return t.column(setIDColumn, t.options.IDColumn)
	}
	if c := nodeNames.find(t.header); c >= 0 {
		return c, nil
	}
	// Without a telling name, the IDs are the first text, or else the first whole numbers, that never repeat.
	for _, wanted := range []kind{textual, numeric} {
		for c, k := range t.kinds {
			if c == x || c == y || k != wanted || t.header != nil && (vocabulary{"z", "elevation", "altitude", "height"}).mentions(t.header[c]) {
				continue
			}
			if cells := t.sampled(c); distinct(cells) == len(cells) && !slices.ContainsFunc(cells, isFraction) {
				t.note(t.headerLine, "column %s was read as the node IDs; for another, use --%s NAME", quote(t.name(c)), setIDColumn.flag)
				return c, nil
			}
		}
	}
	if c := slices.Index(t.kinds, textual); c >= 0 && c != x && c != y {
		return c, nil
	}
	return -1, nil
}

func (t *table) readCoordinates(ctx context.Context) (*graphFile, error) {
	x, y, geographic := coordinateColumns(t.header)
	if x < 0 || y < 0 {
		if t.width() < 2 || t.width() > 3 {
			return nil, t.fail(ErrFormat, t.head[0].line, "the columns of coordinates must be named lat and lon, or x and y")
		}
		x, y = t.width()-2, t.width()-1
		t.warn(0, "columns %s and %s were read as x and y in a plane; for degrees, name them lat and lon", quote(t.name(x)), quote(t.name(y)))
	}
	id, err := t.idColumn(x, y)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(t.header, vocabulary{"z"}.has) {
		t.warn(t.headerLine, "column z was ignored: distances are measured in two dimensions")
	}
	nodes, n := newRoster(t.input), t.numbers([]int{x, y})
	n.settled = n.settled || geographic && !slices.ContainsFunc(t.sampled(y), func(cell string) bool { return strings.Contains(cell, ",") })
	var points []graphgen.Point
	t.mayHaveTotals = true
	err = t.each(func(r row) error {
		p, err := t.readPoint(n, r, x, y, geographic)
		if err != nil {
			return err
		}
		name := unescapeCell(r.cell(id))
		if id < 0 {
			name = strconv.Itoa(len(points))
		}
		switch i, err := nodes.add(name, r.line); {
		case err != nil:
			return err
		case i == len(points):
			points = append(points, p)
		case points[i] != p:
			return t.fail(ErrFormat, r.line, "node %s is listed twice, at different places", quote(name))
		case t.first("repeat"):
			t.note(r.line, "nodes that are listed twice at one place, like %s, were counted once", quote(name))
		}
		return nil
	})
	if err = cmp.Or(err, n.finish()); err != nil {
		return nil, err
	}
	g, err := t.joinPoints(ctx, nodes.ids, points, geographic)
	if err == nil {
		g.anonymous, g.advice = id < 0, "; if the IDs are in another column, use --"+setIDColumn.flag+" NAME"
	}
	return g, err
}

func (t *table) readPoint(n *numbers, r row, x, y int, geographic bool) (graphgen.Point, error) {
	var p [2]float64
	for k, c := range []int{x, y} {
		var ok bool
		if p[k], ok = n.read(r.cells[c], r.line); !ok {
			return graphgen.Point{}, n.refuse(r.cells[c], r.line, t.name(c))
		} else if math.IsNaN(p[k]) {
			return graphgen.Point{}, t.fail(ErrFormat, r.line, "the coordinate in column %s is missing", quote(t.name(c)))
		}
	}
	// While the decimal mark is open, the fault to report is that.
	if geographic && n.settled && (math.Abs(p[1]) > 90 || p[0] < -180 || p[0] > 360) {
		return graphgen.Point{}, t.fail(ErrFormat, r.line, "latitude %g, longitude %g is not on the globe; are the columns swapped, or not in degrees?", p[1], p[0])
	}
	return graphgen.Point{X: p[0], Y: p[1]}, nil
}

func (t *table) joinPoints(ctx context.Context, nodes []string, points []graphgen.Point, geographic bool) (*graphFile, error) {
	neighbours := min(t.options.Neighbours, len(points)-1)
	if neighbours > t.options.Limits.Edges/len(points) {
		return nil, t.fail(ErrLimit, 0, "%d neighbours of %d points are more than the limit of %d edges", neighbours, len(points), t.options.Limits.Edges)
	}
	g, err := graphgen.NearestNeighbours{Neighbours: neighbours, Geographic: geographic}.Build(ctx, nodes, points)
	if err != nil && errors.Is(err, ctx.Err()) {
		return nil, err
	} else if err != nil {
		return nil, t.fail(ErrFormat, 0, "%v", err)
	}
	t.note(0, "joined each of %s to its %d nearest; for another number, use --%s", count(len(points), "point"), neighbours, setNeighbours.flag)
	if t.options.Weights == "none" {
		links := g.Links()
		for i := range links {
			links[i].Weight = 1
		}
		if g, err = gsp.NewIndexedGraph(nodes, links); err != nil {
			return nil, err
		}
	}
	coordinates := make(map[string]Point, len(nodes))
	for i, id := range nodes {
		coordinates[id] = Point(points[i])
	}
	return &graphFile{Network: Network{Graph: g, Coordinates: coordinates}}, nil
}
