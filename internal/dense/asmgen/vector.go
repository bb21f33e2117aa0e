package main

// slices loads the named slices' pointers and the length of x, and returns the pointers' registers.
func (e *emitter) slices(names ...string) []string {
	registers := []string{"DI", "SI", "DX", "BX", "AX"}[:len(names)]
	for i, name := range names {
		e.op("MOVQ", e.arg(name+"_base"), registers[i])
	}
	e.op("MOVQ", e.arg("x_len"), "R11")
	return registers
}

// mapped loads a vector of each input into registers 0 and up, computes, and writes register 0 to dst.
func (e *emitter) mapped(inputs []string, compute func()) {
	names, first := append([]string{"dst"}, inputs...), 1
	if inputs[0] == "dst" {
		names, first = inputs, 0
	}
	pointers := e.slices(names...)
	e.sweep(4, pointers, func(vecs int, partial bool) {
		for j := range vecs {
			for i, p := range pointers[first:] {
				e.load(e.vec(p, j), i, partial)
			}
			compute()
			e.store(partial, write{0, e.vec("DI", j)})
		}
	})
}

func axpy(e *emitter) {
	e.broadcast(e.arg("alpha"), 8)
	e.mapped([]string{"dst", "x"}, func() { e.op("VFMADD231PD", e.v(8), e.v(1), e.v(0)) })
}

func scale(e *emitter) {
	e.broadcast(e.arg("alpha"), 8)
	e.mapped([]string{"x"}, func() { e.op("VMULPD", e.v(8), e.v(0), e.v(0)) })
}

func shiftScale(e *emitter) {
	e.mapped([]string{"x", "shift", "gain"}, func() {
		e.op("VSUBPD", e.v(1), e.v(0), e.v(0))
		e.op("VMULPD", e.v(2), e.v(0), e.v(0))
	})
}

func elementwise(name string) func(*emitter) {
	return func(e *emitter) {
		e.mapped([]string{"x", "y"}, func() { e.op(name, e.v(1), e.v(0), e.v(0)) })
	}
}

func addClamped(e *emitter) {
	e.broadcast(e.arg("shift"), 8)
	e.zero(9)
	e.mapped([]string{"dst", "x"}, func() {
		e.op("VADDPD", e.v(8), e.v(1), e.v(1))
		e.op("VADDPD", e.v(1), e.v(0), e.v(0))
		e.op("VMAXPD", e.v(0), e.v(9), e.v(0)) // in this order a NaN survives
	})
}

func subtractTwo(e *emitter) {
	e.broadcast(e.arg("first"), 8)
	e.broadcast(e.arg("second"), 9)
	e.mapped([]string{"x"}, func() {
		e.op("VSUBPD", e.v(8), e.v(0), e.v(0))
		e.op("VSUBPD", e.v(9), e.v(0), e.v(0))
	})
}

func rotate(e *emitter) {
	e.broadcast(e.arg("c"), 8)
	e.broadcast(e.arg("s"), 9)
	e.sweep(1, e.slices("x", "y"), func(_ int, partial bool) {
		e.load(e.vec("DI", 0), 0, partial)
		e.load(e.vec("SI", 0), 1, partial)
		e.op("VMULPD", e.v(8), e.v(0), e.v(2))
		e.op("VMULPD", e.v(8), e.v(1), e.v(3))
		e.op("VFMADD231PD", e.v(9), e.v(1), e.v(2))
		e.op("VFNMADD231PD", e.v(9), e.v(0), e.v(3))
		e.store(partial, write{2, e.vec("DI", 0)}, write{3, e.vec("SI", 0)})
	})
}

// reduced adds the products of registers 4 and 5, which fill sets for vector j, and returns the sum.
func (e *emitter) reduced(pointers []string, fill func(j int, partial bool)) {
	for i := range 4 {
		e.zero(i)
	}
	e.sweep(4, pointers, func(vecs int, partial bool) {
		for j := range vecs {
			fill(j, partial)
			e.op("VFMADD231PD", e.v(4), e.v(5), e.v(j))
		}
	})
	e.op("VADDPD", e.v(1), e.v(0), e.v(0))
	e.op("VADDPD", e.v(3), e.v(2), e.v(2))
	e.op("VADDPD", e.v(2), e.v(0), e.v(0))
	e.total(0, e.arg("ret"))
}

func dot(e *emitter) {
	e.reduced(e.slices("x", "y"), func(j int, partial bool) {
		e.load(e.vec("DI", j), 4, partial)
		e.load(e.vec("SI", j), 5, partial)
	})
}

func sumOfZeros(e *emitter) {
	e.zero(5)
	e.reduced(e.slices("x"), func(j int, partial bool) { e.load(e.vec("DI", j), 4, partial) })
}

func poleSums(e *emitter) {
	e.zero(0)
	e.zero(1)
	e.broadcast(e.arg("at"), 8)
	e.sweep(1, e.slices("x", "weights"), func(_ int, partial bool) {
		e.load(e.vec("DI", 0), 2, partial)
		e.load(e.vec("SI", 0), 3, partial)
		e.op("VSUBPD", e.v(8), e.v(2), e.v(2))
		// Lanes past the end may hold 0/0.
		if partial && e.wide() {
			e.op("VDIVPD.Z", e.v(2), e.v(3), "K1", e.v(2))
		} else {
			e.op("VDIVPD", e.v(2), e.v(3), e.v(2))
		}
		if partial && !e.wide() {
			e.op("VANDPD", "Y15", "Y2", "Y2")
		}
		e.op("VFMADD231PD", e.v(2), e.v(3), e.v(0))
		e.op("VFMADD231PD", e.v(2), e.v(2), e.v(1))
	})
	e.op("MOVQ", e.arg("sums"), "BX")
	e.total(0, "(BX)")
	e.total(1, "8(BX)")
}
