// Package timestep reads the time between rows, as the flag --step and a study file give it.
package timestep

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var calendarStep = regexp.MustCompile(`^(\d{1,3})(d|w|mo|y)$`)

// Parse adds days, weeks, months and years to the units of time.ParseDuration. A year is the Gregorian mean.
func Parse(text string) (time.Duration, error) {
	const day, year = 24 * time.Hour, 31556952 * time.Second
	text = strings.Replace(strings.ToLower(text), "min", "m", 1)
	step, err := time.ParseDuration(text)
	if m := calendarStep.FindStringSubmatch(text); m != nil {
		unit := map[string]time.Duration{"d": day, "w": 7 * day, "mo": year / 12, "y": year}[m[2]]
		if n, _ := strconv.Atoi(m[1]); time.Duration(n) <= math.MaxInt64/unit {
			step, err = time.Duration(n)*unit, nil
		}
	}
	if err != nil || step <= 0 {
		return 0, errors.New("a step is a number above zero and a unit, such as 500ms, 30s, 15m, 1h, 1d, 1w, 1mo or 1y")
	}
	return step, nil
}
