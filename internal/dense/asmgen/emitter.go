package main

import (
	"fmt"
	"math"
	"strings"
)

// An isa is a vector instruction set.
type isa struct {
	name     string
	register string
	lanes    int
	tileVecs int // vectors across a tile of the product; dense.variant.panel must agree
}

var (
	avx2   = isa{name: "AVX2", register: "Y", lanes: 4, tileVecs: 2}
	avx512 = isa{name: "AVX512", register: "Z", lanes: 8, tileVecs: 4}
)

// An emitter writes Go assembly. The mask of a partial vector lives in Y15 or K1, and its length in R11.
type emitter struct {
	isa
	text    strings.Builder
	offsets map[string]int // of the current function's arguments
	labels  int
}

// An address names the memory some bytes past a place.
type address func(offset int) string

func at(base string, offset int) address {
	return func(more int) string { return fmt.Sprintf("%d%s", offset+more, base) }
}

func (e *emitter) wide() bool { return e.isa == avx512 }

func (e *emitter) bytes() int { return 8 * e.lanes }

// v names vector register i.
func (e *emitter) v(i int) string { return fmt.Sprintf("%s%d", e.register, i) }

func (e *emitter) op(name string, operands ...string) {
	e.text.WriteString(strings.TrimRight("\t"+name+" "+strings.Join(operands, ", "), " ") + "\n")
}

func imm(n int) string { return fmt.Sprintf("$%d", n) }

func (e *emitter) newLabel(hint string) string {
	e.labels++
	return fmt.Sprintf("%s%d", hint, e.labels)
}

func (e *emitter) label(name string) { fmt.Fprintf(&e.text, "\n%s:\n", name) }

func (e *emitter) function(k kernel) {
	e.offsets, e.labels = map[string]int{}, 0
	size := 0
	for param := range strings.SplitSeq(k.params, ", ") {
		name, kind, _ := strings.Cut(param, " ")
		e.offsets[name] = size
		if strings.HasPrefix(kind, "[]") {
			e.offsets[name+"_base"], e.offsets[name+"_len"] = size, size+8
			size += 16
		}
		size += 8
	}
	if k.result != "" {
		e.offsets["ret"] = size
		size += 8
	}
	fmt.Fprintf(&e.text, "\n// %s\nTEXT ·%s%s(SB), NOSPLIT, $0-%d\n",
		strings.TrimSpace(fmt.Sprintf("func %s%s(%s) %s", k.name, e.name, k.params, k.result)), k.name, e.name, size)
	k.body(e)
	e.op("VZEROUPPER")
	e.op("RET")
}

// arg names an argument of the current function.
func (e *emitter) arg(name string) string {
	offset, ok := e.offsets[name]
	if !ok {
		panic("no argument " + name)
	}
	return fmt.Sprintf("%s+%d(FP)", name, offset)
}

// stride loads a count of float64 values as a count of bytes.
func (e *emitter) stride(from, register string) {
	e.op("MOVQ", from, register)
	e.op("SHLQ", "$3", register)
}

func (e *emitter) table(name string, words []uint64) {
	e.text.WriteString("\n")
	for i, w := range words {
		fmt.Fprintf(&e.text, "DATA %s<>+%d(SB)/8, $0x%016x\n", name, 8*i, w)
	}
	fmt.Fprintf(&e.text, "GLOBL %s<>(SB), RODATA|NOPTR, $%d\n", name, 8*len(words))
}

func (e *emitter) maskTable() {
	const on = math.MaxUint64
	if e.wide() {
		e.table("masks", []uint64{0, 1, 3, 7, 15, 31, 63, 127, 255})
	} else {
		e.table("masks", []uint64{on, on, on, on, 0, 0, 0, 0})
	}
}

// setMask enables the first R11 lanes, from one to all. It overwrites CX.
func (e *emitter) setMask() {
	e.op("LEAQ", "masks<>(SB)", "CX")
	if e.wide() {
		e.op("KMOVW", "(CX)(R11*8)", "K1")
		return
	}
	e.op("NEGQ", "R11")
	e.op("VMOVUPD", "32(CX)(R11*8)", "Y15")
	e.op("NEGQ", "R11")
}

func (e *emitter) zero(i int) {
	name := "VPXOR"
	if e.wide() {
		name = "VPXORQ"
	}
	e.op(name, e.v(i), e.v(i), e.v(i))
}

func (e *emitter) broadcast(from string, i int) { e.op("VBROADCASTSD", from, e.v(i)) }

// load reads a vector. A partial one has zeros in its other lanes, whose memory is not touched.
func (e *emitter) load(from address, i int, partial bool) {
	switch {
	case !partial:
		e.op("VMOVUPD", from(0), e.v(i))
	case e.wide():
		e.op("VMOVUPD.Z", from(0), "K1", e.v(i))
	default:
		e.op("VMASKMOVPD", from(0), "Y15", e.v(i))
	}
}

// A write is a register and where it goes.
type write struct {
	register int
	to       address
}

// store writes vectors. Partial ones are destroyed: AVX2's masked store is slow on AMD, so they go in pieces.
func (e *emitter) store(partial bool, writes ...write) {
	each := func(name, prefix string, offset int, mask ...string) {
		for _, w := range writes {
			operands := append([]string{fmt.Sprint(prefix, w.register)}, mask...)
			e.op(name, append(operands, w.to(offset))...)
		}
	}
	if !partial {
		each("VMOVUPD", e.register, 0)
		return
	}
	if e.wide() {
		each("VMOVUPD", "Z", 0, "K1")
		return
	}
	one, four, done := e.newLabel("one"), e.newLabel("four"), e.newLabel("stored")
	e.op("CMPQ", "R11", "$4")
	e.op("JEQ", four)
	e.op("CMPQ", "R11", "$2")
	e.op("JLT", one)
	each("VMOVUPD", "X", 0)
	e.op("JEQ", done)
	for _, w := range writes {
		e.op("VEXTRACTF128", "$1", e.v(w.register), fmt.Sprint("X", w.register))
	}
	each("VMOVSD", "X", 16)
	e.op("JMP", done)
	e.label(one)
	each("VMOVSD", "X", 0)
	e.op("JMP", done)
	e.label(four)
	each("VMOVUPD", "Y", 0)
	e.label(done)
}

// total adds the lanes of register i and writes the sum. It overwrites register 14.
func (e *emitter) total(i int, to string) {
	x, y := fmt.Sprint("X", i), fmt.Sprint("Y", i)
	if e.wide() {
		e.op("VEXTRACTF64X4", "$1", e.v(i), "Y14")
		e.op("VADDPD", "Y14", y, y)
	}
	e.op("VEXTRACTF128", "$1", y, "X14")
	e.op("VADDPD", "X14", x, x)
	e.op("VUNPCKHPD", x, x, "X14")
	e.op("VADDSD", "X14", x, x)
	e.op("VMOVSD", x, to)
}

// sweep walks the pointers over R11 values: unroll vectors at a time, then one, then a partial one.
func (e *emitter) sweep(unroll int, pointers []string, body func(vecs int, partial bool)) {
	steps := []int{unroll, 1}
	if unroll == 1 {
		steps = steps[:1]
	}
	for _, vecs := range steps {
		loop, next := e.newLabel("loop"), e.newLabel("next")
		e.op("CMPQ", "R11", imm(vecs*e.lanes))
		e.op("JLT", next)
		e.label(loop)
		body(vecs, false)
		for _, p := range pointers {
			e.op("ADDQ", imm(vecs*e.bytes()), p)
		}
		e.op("SUBQ", imm(vecs*e.lanes), "R11")
		e.op("CMPQ", "R11", imm(vecs*e.lanes))
		e.op("JGE", loop)
		e.label(next)
	}
	done := e.newLabel("done")
	e.op("TESTQ", "R11", "R11")
	e.op("JLE", done)
	e.setMask()
	body(1, true)
	e.label(done)
}

// vec addresses vector i past a pointer.
func (e *emitter) vec(pointer string, i int) address { return at("("+pointer+")", i*e.bytes()) }
