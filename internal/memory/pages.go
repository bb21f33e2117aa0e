package memory

import "unsafe"

// Make is make for a slice that may be large. Where the system allows, a large one gets huge pages, as NumPy's arrays
// do: it then takes 512 times fewer page faults, and reading it at random misses the address cache far less.
func Make[T any](length int) []T {
	const large = 4 << 20 // bytes; so many hold a whole huge page wherever they start
	values := make([]T, length)
	if size := length * int(unsafe.Sizeof(*new(T))); size >= large {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
	}
	return values
}
