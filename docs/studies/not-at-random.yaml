# What is lost when gaps depend on the values. It needs the public data in ../shared beside the checkout:
#   graft study run docs/studies/not-at-random.yaml --out not-at-random
title: Gaps that depend on the values
trials: 2
paired: true
metrics: [bias]
methods: [linear, auto]
scenarios:
  - name: beijing_pm25
    data:
      signals: ../../../shared/networks/beijing_pm25/signals.csv
      graph: ../../../shared/networks/beijing_pm25/graph.csv
    gaps: [points, {kind: [high, neighbours], dependence: [0.5, 1]}]
