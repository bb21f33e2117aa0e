# The graph causes the signal, and then breakers open.
#   graft study run examples/powergrid/study.yaml --out grid-study
trials: 10
paired: true
metric: hidden_rmse
methods: [drw, "drw:transport=auto", "auto:transport=off", auto, oracle]
scenarios:
  - name: power-flow
    graph: {file: cases/case16.m}
    physics: flow
    change: {kind: breakers, size: 3}
    current_rows: [1, 24]
  - name: diffusion
    nodes: 60
    graph: {kind: sensor, neighbours: 4}
    physics: {kind: diffusion, leak: 0.1}
    change: {kind: edges, size: 5}
