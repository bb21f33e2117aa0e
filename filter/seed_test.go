package filter_test

import "flag"

// Property tests draw the same cases on every run, unless -rapid.seed says otherwise.
func init() {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1")
	}
}
