//go:build amd64 && !noasm

package dense

import "golang.org/x/sys/cpu"

func detect() variant {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case !cpu.X86.HasAVX512F:
		return avx2
	}
	return avx512
}
