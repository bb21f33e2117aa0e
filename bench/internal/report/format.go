package report

import (
	"fmt"
	"math"
	"strconv"
)

// Absent stands for a figure that cannot be had.
const Absent = "–"

func isFinite(v float64) bool { return !math.IsNaN(v - v) }

func fixed(v float64, decimals int) string {
	if !isFinite(v) {
		return Absent
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

func plusMinus(v, margin float64, decimals int) string {
	if !isFinite(v + margin) {
		return fixed(v, decimals)
	}
	return fixed(v, decimals) + " ± " + fixed(margin, decimals)
}

// decimalsFor returns the decimal places that give v that many significant digits.
func decimalsFor(v float64, digits int) int {
	if v == 0 || !isFinite(v) {
		return 0
	}
	return max(digits-1-int(math.Floor(math.Log10(math.Abs(v)))), 0)
}

func significant(v float64) string { return fixed(v, decimalsFor(v, 3)) }

// estimate writes four digits of a mean, and its standard error to match.
func estimate(mean, standardError float64) string {
	switch {
	case !isFinite(mean) || mean == 0 || (math.Abs(mean) >= 1e-4 && math.Abs(mean) < 1e6):
		return plusMinus(mean, standardError, decimalsFor(mean, 4))
	case !isFinite(standardError):
		return fmt.Sprintf("%.3e", mean)
	}
	return fmt.Sprintf("%.3e ± %.1e", mean, standardError)
}

// FiguresLike formats numbers to the precision that gives the reference four digits.
func FiguresLike(reference float64) func(float64) string {
	if reference < 1e-4 || reference >= 1e6 {
		return func(v float64) string { return strconv.FormatFloat(v, 'g', 4, 64) }
	}
	return func(v float64) string { return fixed(v, decimalsFor(reference, 4)) }
}
