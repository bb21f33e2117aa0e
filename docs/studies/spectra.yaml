# The accuracy figures of docs/stages.md: graft study run docs/studies/spectra.yaml --out results
title: The likelihood against the oracle
trials: 20
seed: 1
methods: [armae, likelihood, oracle]

defaults:
  graph: [er, sensor]
  change: {kind: nodes, size: 20}

scenarios:
  - name: spectra
    current_psd: [inverse, heat, band-pass, high-pass, step]
    current_rows: [1000, 20]

  - name: unchanged
    change: none
    current_psd: linear
    current_rows: 1

  - name: observed through
    degradation: [dropouts, blur, projection]

  - name: unknown noise
    hide_noise: true
