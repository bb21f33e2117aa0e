package main

// slices loads the named slices' pointers and counts x, and returns the pointers' registers.
func slices(e emitter, names ...string) []string {
	var registers []string
	for i, name := range names {
		registers = append(registers, e.pointer(i, name+"_base"))
	}
	e.count("x_len")
	return registers
}

// mapped loads a vector of each input into registers 0 and up, computes, and writes register 0 to dst.
func mapped(e emitter, inputs []string, compute func()) {
	names, first := append([]string{"dst"}, inputs...), 1
	if inputs[0] == "dst" {
		names, first = inputs, 0
	}
	pointers := slices(e, names...)
	e.sweep(4, pointers, func(vecs int, partial bool) {
		for j := range vecs {
			for i, p := range pointers[first:] {
				e.load(vec(e, p, j), i, partial)
			}
			compute()
			e.store(partial, write{0, vec(e, pointers[0], j)})
		}
	})
}

func axpy(e emitter) {
	e.broadcast(e.arg("alpha"), 8)
	mapped(e, []string{"dst", "x"}, func() { e.compute(addProduct, 0, 1, 8) })
}

func scale(e emitter) {
	e.broadcast(e.arg("alpha"), 8)
	mapped(e, []string{"x"}, func() { e.compute(times, 0, 0, 8) })
}

func shiftScale(e emitter) {
	mapped(e, []string{"x", "shift", "gain"}, func() {
		e.compute(minus, 0, 0, 1)
		e.compute(times, 0, 0, 2)
	})
}

func elementwise(op operation) func(emitter) {
	return func(e emitter) {
		mapped(e, []string{"x", "y"}, func() { e.compute(op, 0, 0, 1) })
	}
}

func addClamped(e emitter) {
	e.broadcast(e.arg("shift"), 8)
	e.zero(9)
	mapped(e, []string{"dst", "x"}, func() {
		e.compute(plus, 1, 1, 8)
		e.compute(plus, 0, 0, 1)
		e.compute(larger, 0, 9, 0)
	})
}

func subtractTwo(e emitter) {
	e.broadcast(e.arg("first"), 8)
	e.broadcast(e.arg("second"), 9)
	mapped(e, []string{"x"}, func() {
		e.compute(minus, 0, 0, 8)
		e.compute(minus, 0, 0, 9)
	})
}

func rotate(e emitter) {
	e.broadcast(e.arg("c"), 8)
	e.broadcast(e.arg("s"), 9)
	pointers := slices(e, "x", "y")
	x, y := vec(e, pointers[0], 0), vec(e, pointers[1], 0)
	e.sweep(1, pointers, func(_ int, partial bool) {
		e.load(x, 0, partial)
		e.load(y, 1, partial)
		e.compute(times, 2, 0, 8)
		e.compute(times, 3, 1, 8)
		e.compute(addProduct, 2, 1, 9)
		e.compute(subtractProduct, 3, 0, 9)
		e.store(partial, write{2, x}, write{3, y})
	})
}

// reduced loads a vector of each input into registers 4 and 5, lets prepare change them, and returns the sum of
// their products.
func reduced(e emitter, inputs []string, prepare func()) {
	pointers := slices(e, inputs...)
	for i := range 4 {
		e.zero(i)
	}
	e.sweep(4, pointers, func(vecs int, partial bool) {
		for j := range vecs {
			for i, p := range pointers {
				e.load(vec(e, p, j), 4+i, partial)
			}
			prepare()
			e.compute(addProduct, j, 5, 4)
		}
	})
	e.compute(plus, 0, 0, 1)
	e.compute(plus, 2, 2, 3)
	e.compute(plus, 0, 0, 2)
	e.total(0, e.arg("ret"))
}

// totals writes the sums of the first n registers to the argument sums.
func totals(e emitter, n int) {
	sums := e.pointer(3, "sums")
	for i := range n {
		e.total(i, value(sums, i))
	}
}

func dot(e emitter) { reduced(e, []string{"x", "y"}, func() {}) }

func sumOfZeros(e emitter) {
	e.zero(5)
	reduced(e, []string{"x"}, func() {})
}

func poleSums(e emitter) {
	e.zero(0)
	e.zero(1)
	e.broadcast(e.arg("at"), 8)
	pointers := slices(e, "x", "weights")
	e.sweep(1, pointers, func(_ int, partial bool) {
		for i, p := range pointers {
			e.load(vec(e, p, 0), 2+i, partial)
		}
		e.compute(minus, 2, 2, 8)
		if partial {
			e.dividePartial(2, 3, 2)
		} else {
			e.compute(over, 2, 3, 2)
		}
		e.compute(addProduct, 0, 3, 2)
		e.compute(addProduct, 1, 2, 2)
	})
	totals(e, 2)
}
