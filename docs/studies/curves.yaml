# A paper's four curves for three ratio estimators:
#   graft study run docs/studies/curves.yaml --out curves && cd curves && pdflatex report.tex
title: Three ratio estimators along four settings
trials: 30
paired: true
methods:
  - {name: uLSIF, method: drw, ratio: ulsif}
  - {name: KLIEP, method: drw, ratio: kliep}
  - {name: Gaussian, method: drw, ratio: gaussian}
  - {name: true ratio, method: drw, ratio: oracle}
  - unweighted
  - oracle
  - {name: uLSIF, method: drw, ratio: ulsif, filter.order: &orders [1, 2, 3, 5, 8]}
  - {name: KLIEP, method: drw, ratio: kliep, filter.order: *orders}
  - {name: Gaussian, method: drw, ratio: gaussian, filter.order: *orders}
baseline: unweighted

defaults:
  nodes: 50
  change: {kind: edges, size: 10}
  history_rows: 400
  current_rows: 200
scenarios:
  - name: base
  - {name: missing rate, missing: [0.1, 0.3, 0.5, 0.7]}
  - {name: changed edges, change: {kind: edges, size: [0, 10, 20, 40]}}
  - {name: history size, history_rows: [25, 100, 400, 1600]}
