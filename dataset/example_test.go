package dataset_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/graft-gsp/graft/dataset"
)

func ExampleReadSignals() {
	export := "Boiler house\n\nDatum;007;Süd\n01.02.2024;1.234,5;n/a\n02.02.2024;-999;7,25\n"
	s, err := dataset.ReadSignals(context.Background(), "-", dataset.Options{Stdin: strings.NewReader(export), Missing: []string{"-999"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Notes[0])
	if err := dataset.WriteSignals(os.Stdout, s); err != nil {
		log.Fatal(err)
	}
	// Output:
	// standard input: line 1: skipped 1 row above the table, starting with "Boiler house"
	// Datum,007,Süd
	// 01.02.2024,1234.5,
	// 02.02.2024,,7.25
}

func ExampleReadGraph() {
	n, err := dataset.ReadGraph(context.Background(), "-", dataset.Options{Stdin: strings.NewReader("a b 2\nb a 2\nb c 1\nc b 1\n")})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(n.Graph.Edges())
	fmt.Println(n.Notes[0].Message)
	// Output:
	// [{a b 2} {b c 1}]
	// each edge is given in both directions, and was counted once
}

func ExampleError() {
	_, err := dataset.ReadSignals(context.Background(), "-", dataset.Options{Stdin: strings.NewReader("time;a\n0;1,234\n")})
	if e, ok := errors.AsType[*dataset.Error](err); ok {
		fmt.Println(errors.Is(err, dataset.ErrAmbiguous), e.Line, e.Option, e.Flag)
	}
	// Output: true 2 Decimal --decimal
}
