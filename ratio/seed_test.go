package ratio

import "flag"

// Property tests draw the same cases on every run, unless -rapid.seed says otherwise, and few enough
// to stay quick under the race detector, unless -rapid.checks does.
func init() {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1")
	}
	if checks := flag.Lookup("rapid.checks").Value; checks.String() == "100" {
		_ = checks.Set("30")
	}
}
