//go:build !amd64 || noasm

package dense

func detect() variant { return portable }
