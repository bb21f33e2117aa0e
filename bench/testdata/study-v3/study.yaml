title: A stored sweep
trials: 2
seed: 7
paired: true
metrics: [bias]
methods: [{method: drw, filter.order: [1, 2]}, oracle]
scenarios: {name: ring, graph: ring, nodes: 8, change: {kind: edges, size: 1}, history_rows: [20, 40], current_rows: 20}
