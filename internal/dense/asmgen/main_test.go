package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestCommittedKernelsAreUpToDate(t *testing.T) {
	dir := t.TempDir()
	if err := generate(dir); err != nil {
		t.Fatal(err)
	}
	files, err := os.ReadDir(dir)
	if err != nil || len(files) == 0 {
		t.Fatalf("nothing was generated: %v", err)
	}
	read := func(dir, name string) []byte {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	}
	for _, file := range files {
		if !bytes.Equal(read(dir, file.Name()), read("..", file.Name())) {
			t.Errorf("%s is out of date: run go generate ./internal/dense", file.Name())
		}
	}
}
