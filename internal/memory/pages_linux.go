package memory

import (
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages gives way to the runtime's own setting against them. Advice that the kernel refuses does no harm.
func adviseHugePages(region []byte) {
	if slices.Contains(strings.Split(os.Getenv("GODEBUG"), ","), "disablethp=1") {
		return
	}
	toPage := -uintptr(unsafe.Pointer(unsafe.SliceData(region))) % uintptr(os.Getpagesize())
	_ = unix.Madvise(region[toPage:], unix.MADV_HUGEPAGE)
}
