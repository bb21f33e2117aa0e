package boost

import "github.com/graft-gsp/graft/internal/dense"

// BlockRows is the size of a Block, at which a few dozen features stay in the first-level cache.
const BlockRows = 64

// Block holds rows of features that are scored together, several times faster than one by one.
type Block struct {
	rows    int
	columns [][BlockRows]float64
}

// Len returns the number of rows.
func (b *Block) Len() int { return b.rows }

// Reset removes the rows.
func (b *Block) Reset() { b.rows = 0 }

// Add appends a row to a block that is not full. All rows must have the same length.
func (b *Block) Add(x []float64) {
	if b.columns == nil {
		b.columns = make([][BlockRows]float64, len(x))
	}
	for f, v := range x {
		b.columns[f][b.rows] = v
	}
	b.rows++
}

// Mean returns the models' mean prediction for each row.
func (b *Block) Mean(models []Model) (y [BlockRows]float64) {
	for _, m := range models {
		for f, slope := range m.Slopes {
			dense.Axpy(y[:], slope, b.columns[f][:b.rows])
		}
		for _, t := range m.Trees {
			b.addTree(&y, t)
		}
	}
	dense.Scale(y[:], 1/float64(len(models)), y[:])
	return y
}

func (b *Block) addTree(y *[BlockRows]float64, t Tree) {
	if len(t.Features) < depth {
		for r := range b.rows {
			leaf := 0
			for level, f := range t.Features {
				leaf = 2*leaf + bit(b.columns[f][r] > t.Thresholds[level])
			}
			y[r] += t.Leaves[leaf]
		}
		return
	}
	f, at, leaves := (*[depth]int)(t.Features), (*[depth]float64)(t.Thresholds), (*[1 << depth]float64)(t.Leaves)
	x0, x1, x2, x3, x4 := &b.columns[f[0]], &b.columns[f[1]], &b.columns[f[2]], &b.columns[f[3]], &b.columns[f[4]]
	t0, t1, t2, t3, t4 := at[0], at[1], at[2], at[3], at[4]
	for r := range y[:b.rows] {
		leaf := 2*(2*(2*(2*bit(x0[r] > t0)+bit(x1[r] > t1))+bit(x2[r] > t2))+bit(x3[r] > t3)) + bit(x4[r] > t4)
		y[r] += leaves[leaf&(1<<depth-1)]
	}
}
