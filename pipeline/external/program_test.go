package external_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/graft-gsp/graft/pipeline/external"
)

// The test binary is also the program under test: with roleVariable set, it plays the part in its arguments.
const (
	roleVariable = "GRAFT_TEST_PROGRAM"
	// witnessVariable has the address of the test's listener. A process holds a connection while it lives.
	witnessVariable = "GRAFT_TEST_WITNESS"
)

func TestMain(m *testing.M) {
	if os.Getenv(roleVariable) == "" {
		os.Exit(m.Run())
	}
	play(os.Args[1], os.Args[2:])
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func hang() { time.Sleep(time.Minute) }

func play(role string, args []string) {
	if role == "caller" {
		m := must(external.New(command("hang")))
		must(m.Fit(context.Background(), smallTask()))
	}
	if address := os.Getenv(witnessVariable); address != "" {
		defer must(net.Dial("tcp", address)).Close() //nolint:errcheck // the process is ending
		if role == "grandchild" {
			fmt.Println("connected")
			hang()
			return
		}
		grandchild := exec.Command(os.Args[0], "grandchild")
		grandchild.Stderr = os.Stderr
		connected := must(grandchild.StdoutPipe())
		check(grandchild.Start())
		must(bufio.NewReader(connected).ReadString('\n'))
	}
	switch role {
	case "crash at start":
		fmt.Fprintln(os.Stderr, "No module named sklearn")
		os.Exit(1) //nolint:gocritic // a crash runs nothing that was deferred
	case "hang at start":
		hang()
	case "banner":
		fmt.Println("Welcome!")
	case "slow start":
		time.Sleep(50 * time.Millisecond)
	}
	fmt.Print("graft-method 1\r\n")
	for requests := bufio.NewScanner(os.Stdin); requests.Scan(); {
		check(os.Chdir(requests.Text()))
		reply := serve(role, args)
		check(os.Chdir(os.TempDir()))
		fmt.Println(reply)
	}
	if role == "linger" {
		hang()
	}
	fmt.Fprintln(os.Stderr, "goodbye")
}

func write(name, text string) { check(os.WriteFile(name, []byte(text), 0o600)) }

// fillWithMean puts the mean of all values in each gap.
func fillWithMean(table string) string {
	var sum, count float64
	for cell := range strings.FieldsSeq(strings.ReplaceAll(table, ",", " ")) {
		if cell != "NaN" {
			sum, count = sum+must(strconv.ParseFloat(cell, 64)), count+1
		}
	}
	return strings.ReplaceAll(table, "NaN", fmt.Sprint(sum/max(count, 1)))
}

// serve fills each gap with 7, unless its role says otherwise.
func serve(role string, args []string) (reply string) {
	current := string(must(os.ReadFile("current.csv")))
	write("estimate.csv", strings.ReplaceAll(current, "NaN", "7"))
	switch role {
	case "write":
		for pair := range slices.Chunk(args, 2) {
			write(pair[0], pair[1])
		}
	case "means":
		write("estimate.csv", fillWithMean(current))
	case "pid":
		write("estimate.csv", strings.ReplaceAll(current, "NaN", fmt.Sprint(os.Getpid())))
	case "copy":
		check(os.RemoveAll(args[0]))
		check(os.CopyFS(args[0], os.DirFS(".")))
		check(os.Remove(filepath.Join(args[0], "estimate.csv")))
	case "crash on 13":
		if strings.Contains(current, "13") {
			os.Exit(3)
		}
	case "refuse 13":
		if strings.Contains(current, "13") {
			return "error unlucky value in " + must(os.Getwd())
		}
	case "crash":
		fmt.Fprint(os.Stderr, strings.Repeat("noise\n", 50_000), "MemoryError: \x1b too big\n")
		os.Exit(3)
	case "leave":
		os.Exit(0)
	case "killed":
		check(must(os.FindProcess(os.Getpid())).Kill())
	case "hang":
		fmt.Fprintln(os.Stderr, "thinking")
		hang()
	case "chatter":
		fmt.Println("iteration 1")
	case "flood":
		for {
			must(io.WriteString(os.Stdout, "xxxxxxxxxxxxxxxx"))
		}
	case "forget":
		check(os.Remove("estimate.csv"))
	}
	return "done"
}
