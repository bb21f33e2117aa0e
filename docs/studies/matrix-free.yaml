# The matrix-free figures of docs/stages.md: graft study run docs/studies/matrix-free.yaml --out results
title: Matrix-free against dense
trials: 2
seed: 1
methods: [drw, "drw:path=matrix-free", likelihood, "likelihood:path=matrix-free", oracle]

scenarios:
  - name: sensor
    nodes: 2000
    change: {kind: nodes, size: 100}
    history_rows: 50
    current_rows: 20
    current_psd: [inverse, step]
