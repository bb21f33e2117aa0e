version: "2"
run:
  timeout: 20m
  tests: true
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errname, errorlint, gocritic, gocognit, intrange, nilerr, nolintlint, revive, testifylint, unconvert, unparam, usetesting, wastedassign]
  settings:
    gocognit:
      min-complexity: 35
    nolintlint:
      require-explanation: true
      require-specific: true
    testifylint:
      # Exact equality of floats is what the repeatability tests assert.
      disable: [float-compare]
  exclusions:
    rules:
      # The interface's name is part of the design.
      - linters: [revive]
        text: "ratio.RatioEstimator"
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
