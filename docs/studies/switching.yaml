# A power flow whose breakers move, with and without a log.
title: A network that switches
trials: 5
metric: hidden_rmse
methods:
  - oracle
  - joint
  - {name: following, method: "joint:wrap=switching"}
  - {name: finding, method: "joint:wrap=switching,switching.find=true"}
defaults: {physics: flow, graph: grid, nodes: 36, history_rows: 400, current_rows: 160}
scenarios:
  - {name: quiet, switching: {unlogged: 0}}
  - {name: logged, switching: {history: 4, logged: 3}}
  - {name: unlogged, switching: {unlogged: 3}}
  - {name: partly logged, switching: {logged: 2, unlogged: 1}}
