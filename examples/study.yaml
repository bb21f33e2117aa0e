# graft study run examples/study.yaml --out results
# A list in place of any setting makes a grid. docs/studies.md has every key.
title: Transfer across graph families
trials: 20
seed: 1
paired: true   # the points of each grid share their random draws
baseline: armae

methods:
  - armae
  - method: drw
    ratio: [ulsif, gaussian]
  - name: drw, polynomial
    method: drw
    filter: {kind: polynomial, order: 5}
  - likelihood
  - oracle

# Every scenario starts from these, and these from the paper's settings.
defaults:
  nodes: 64
  history_rows: 500
  current_rows: 200

scenarios:
  - name: families
    graph: [sensor, grid, block, barabasi-albert]
    change: {kind: nodes, size: 6}

  - name: heat
    graph: {kind: er, probability: 0.1}
    change: {kind: edges, size: 20}
    current_psd: {kind: heat, rate: [2, 8]}
    noise_variance: 0.01

  - name: dropouts
    degradation: dropouts
    missing: [0.1, 0.5]
