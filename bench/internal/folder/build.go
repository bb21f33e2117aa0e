package folder

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/cpu"

	"github.com/graft-gsp/graft/bench/internal/identity"
)

// Build is a program on a kind of processor.
type Build struct {
	// ID stands for it in rows.
	ID string `json:"id"`
	// Program is the SHA-256 of the executable, which changes with the code of any plug-in in it.
	Program string `json:"program"`
	// Main is the program's module with its version, and Modules are those that it was built with.
	Main      string   `json:"main"`
	Go        string   `json:"go"`
	Processor string   `json:"processor"`
	Modules   []string `json:"modules,omitempty"`
}

// ThisBuild describes the running program.
var ThisBuild = sync.OnceValue(func() Build {
	b := Build{Go: fmt.Sprintf("%s %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH), Processor: processor()}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Main = strings.TrimSpace(info.Main.Path + " " + info.Main.Version)
		for _, module := range info.Deps {
			b.Modules = append(b.Modules, module.Path+" "+cmp.Or(module.Replace, module).Version)
		}
	}
	// On Linux the first is the running program even after a rebuild has replaced its file.
	path, _ := os.Executable()
	for _, executable := range []string{"/proc/self/exe", path} {
		if digest, err := identity.File(executable); err == nil {
			b.Program = digest
			break
		}
	}
	if b.Program == "" { // the file may be run but not read
		b.Program = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, b.Main, b.Go, b.Modules)))
	}
	// The letter keeps a spreadsheet from taking it for a number.
	b.ID = fmt.Sprintf("b%.4x", sha256.Sum256([]byte(b.Program+b.Processor)))
	return b
})

// processor names the model, where the system tells it, and the vector instructions, which decide the rounding.
func processor() string {
	name := cmp.Or(os.Getenv("PROCESSOR_IDENTIFIER"), runtime.GOARCH)
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			name = strings.TrimSpace(value)
			break
		}
	}
	switch {
	case cpu.X86.HasAVX512F:
		name += ", AVX-512"
	case cpu.X86.HasAVX2:
		name += ", AVX2"
	}
	return name
}

// Sign notes that the running program is the one that writes to the folder.
func (m *Manifest) Sign() {
	m.Build = ThisBuild().ID
	m.addBuilds([]Build{ThisBuild()})
}

func (m *Manifest) addBuilds(builds []Build) {
	for _, b := range builds {
		if m.BuildOf(b.ID).ID == "" {
			m.Builds = append(slices.Clip(m.Builds), b)
		}
	}
}

// BuildOf finds a build by its ID. That of rows from before format 3 is the zero value.
func (m *Manifest) BuildOf(id string) Build {
	if k := slices.IndexFunc(m.Builds, func(b Build) bool { return b.ID == id }); k >= 0 {
		return m.Builds[k]
	}
	return Build{}
}
