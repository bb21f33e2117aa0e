# Do the weights help on real data? The history is long and mixed, and the present is 12 rows from one regime.
# It needs the public data in ../shared beside the checkout:
#   graft study run docs/studies/regimes.yaml --out regimes
title: A mixed history, and a present of 12 rows
trials: 8
paired: true
baseline: unweighted
methods: [unweighted, drw, "drw:ratio=kliep", "drw:ratio=gaussian"]
defaults:
  current_rows: 12
  gaps: outage
scenarios:
  - name: bay_bikes
    data:
      signals: ../../../shared/networks/bay_bikes/signals.csv
      graph: ../../../shared/networks/bay_bikes/graph.csv
  - name: beijing_pm25
    data:
      signals: ../../../shared/networks/beijing_pm25/signals.csv
      graph: ../../../shared/networks/beijing_pm25/graph.csv
  - name: birmingham_parking
    data:
      signals: ../../../shared/networks/birmingham_parking/signals.csv
      graph: ../../../shared/networks/birmingham_parking/graph.csv
  - name: danube_discharge
    data:
      signals: ../../../shared/networks/danube_discharge/signals.csv
      graph: ../../../shared/networks/danube_discharge/graph.csv
  - name: electricity_load
    data:
      signals: ../../../shared/networks/electricity_load/signals.csv
      graph: ../../../shared/networks/electricity_load/graph.csv
  - name: hangzhou_metro
    data:
      signals: ../../../shared/networks/hangzhou_metro/signals.csv
      graph: ../../../shared/networks/hangzhou_metro/graph.csv
  - name: melpitz_irradiance
    data:
      signals: ../../../shared/networks/melpitz_irradiance/signals.csv
      graph: ../../../shared/networks/melpitz_irradiance/graph.csv
  - name: noaa_rain
    data:
      signals: ../../../shared/networks/noaa_rain/signals.csv
      graph: ../../../shared/networks/noaa_rain/graph.csv
