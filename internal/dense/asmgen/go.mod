module github.com/graft-gsp/graft/internal/dense/asmgen

go 1.26.0
