//go:build race

package dense

const poisonBorrowed = true
