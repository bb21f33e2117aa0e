package dense

// A variant is a set of kernels. Each needs the processor features of those before it.
type variant int

const (
	portable variant = iota
	avx2
	avx512
)

// active is the variant in use. Only tests change it.
var active = detect()

// Kernels names the kernels in use: "avx512", "avx2" or "portable". The build tag noasm removes the first
// two, and so do GODEBUG=cpu.avx512f=off and GODEBUG=cpu.avx2=off at run time.
func Kernels() string { return active.String() }

func (v variant) String() string {
	return [...]string{portable: "portable", avx2: "avx2", avx512: "avx512"}[v]
}

// panel returns the number of columns in a tile of multiplyStrip.
func (v variant) panel() int {
	return [...]int{portable: 4, avx2: 8, avx512: 32}[v]
}
