package main

// Predicates of VCMPPD for a vector against itself.
const (
	isGap   = "$3"
	isKnown = "$7"
)

// choose marks the lanes of register i that satisfy a predicate, in Y13 or K2.
func (e *emitter) choose(predicate string, i int) {
	marks := "Y13"
	if e.wide() {
		marks = "K2"
	}
	e.op("VCMPPD", predicate, e.v(i), e.v(i), marks)
}

// chosen copies the marked lanes of a register and zeroes the others.
func (e *emitter) chosen(from, to int) {
	if e.wide() {
		e.op("VMOVAPD.Z", e.v(from), "K2", e.v(to))
	} else {
		e.op("VANDPD", "Y13", e.v(from), e.v(to))
	}
}

func sumOfKnownZeros(e *emitter) {
	e.zero(5)
	e.reduced(e.slices("x"), func(j int, partial bool) {
		e.load(e.vec("DI", j), 4, partial)
		e.choose(isKnown, 4)
		e.chosen(4, 4)
	})
}

func countGapChanges(e *emitter) {
	e.broadcast("one<>(SB)", 8)
	pointers := e.slices("x", "y")
	e.reduced(pointers, func(j int, partial bool) {
		for i, p := range pointers {
			e.load(e.vec(p, j), 4+i, partial)
			e.choose(isGap, 4+i)
			e.chosen(8, 4+i)
		}
		e.op("VSUBPD", e.v(5), e.v(4), e.v(4))
		e.op("VMOVAPD", e.v(4), e.v(5))
	})
}

func subtractOr(e *emitter) {
	e.broadcast(e.arg("fill"), 8)
	e.mapped([]string{"x", "shift"}, func() {
		e.choose(isGap, 0)
		e.op("VSUBPD", e.v(1), e.v(0), e.v(0))
		if e.wide() {
			e.op("VMOVAPD", "Z8", "K2", "Z0")
		} else {
			e.op("VBLENDVPD", "Y13", "Y8", "Y0", "Y0")
		}
	})
}

func addMoments(e *emitter) {
	e.broadcast("one<>(SB)", 8)
	pointers := e.slices("count", "sum", "squares", "x", "origin")
	e.sweep(1, pointers, func(_ int, partial bool) {
		var writes []write
		for i, p := range pointers {
			e.load(e.vec(p, 0), i, partial)
			writes = append(writes, write{i, e.vec(p, 0)})
		}
		e.choose(isKnown, 3)
		e.op("VSUBPD", e.v(4), e.v(3), e.v(3))
		e.chosen(3, 3)
		e.chosen(8, 4)
		e.op("VADDPD", e.v(4), e.v(0), e.v(0))
		e.op("VADDPD", e.v(3), e.v(1), e.v(1))
		e.op("VFMADD231PD", e.v(3), e.v(3), e.v(2))
		e.store(partial, writes[:3]...)
	})
}

func squaredErrors(e *emitter) {
	e.broadcast("one<>(SB)", 8)
	for i := range 3 {
		e.zero(i)
	}
	pointers := e.slices("x", "y", "seen")
	e.sweep(1, pointers, func(_ int, partial bool) {
		for i, p := range pointers {
			e.load(e.vec(p, 0), 3+i, partial)
		}
		e.op("VSUBPD", e.v(4), e.v(3), e.v(3))
		e.op("VMULPD", e.v(3), e.v(3), e.v(3))
		e.choose(isGap, 5)
		e.chosen(3, 4)
		e.chosen(8, 5)
		for i := range 3 {
			e.op("VADDPD", e.v(3+i), e.v(i), e.v(i))
		}
	})
	e.op("MOVQ", e.arg("sums"), "BX")
	for i := range 3 {
		e.total(i, at("(BX)", 8*i)(0))
	}
}
