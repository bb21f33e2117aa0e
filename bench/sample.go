package bench

const maxSamples = 24

type sample struct{}

func newSample(*Case) *sample              { return nil }
func (*sample) add(string, *Case, outcome) {}
func (*sample) write(string, int) error    { return nil }
func readSample(string, int) *sample       { return nil }
