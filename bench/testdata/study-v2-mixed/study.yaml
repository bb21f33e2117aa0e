trials: 2
methods: [mean, tikhonov]
defaults: {history_rows: 10, current_rows: 5}
scenarios:
  - {name: measured, data: {signals: signals.csv, graph: graph.csv}, gaps: [blocks]}
  - {name: driven, nodes: 8, graph: ring, physics: flow, change: {kind: edges, size: 1}}
