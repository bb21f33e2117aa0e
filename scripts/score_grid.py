#!/usr/bin/env python3
"""Scores graft on the voltage angles of a power grid after breakers open.

Angles follow the DC power flow of the IEEE 118-bus grid. Three or ten lines then open, and half the buses are hidden.
"stale" conditions on the history's covariance as it is, and "transport" on that of the history after the true physics
has carried it to the new grid. It needs pandas, and two files in $GRAFT_DATA or ../shared:

  formats/pglib_opf_case118_ieee.m       the grid, from the IEEE PES Power Grid Library (PGLib-OPF)
  networks/electricity_load/signals.csv  the loads, from UCI's ElectricityLoadDiagrams20112014, by way of transdim
"""

import argparse
import io
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from public_data import Floats, public

HISTORY_ROWS, DRAWS = 600, 3
NOISE = 0.01  # degrees
BASE_POWER = 100  # MVA, the case's unit
# Columns of MATPOWER's tables, counted from 0.
DEMAND, CAPACITY, REACTANCE = 2, 8, 3


@dataclass(frozen=True)
class Draw:
    before: pd.DataFrame
    after: pd.DataFrame
    history: Floats
    current: Floats
    truth: Floats


def section(text: str, name: str) -> Floats:
    (body,) = re.findall(rf"mpc\.{name} = \[(.*?)\];", text, re.DOTALL)
    return np.array([line.split(";")[0].split() for line in body.strip().splitlines()], float)


def laplacian(lines: pd.DataFrame, buses: int) -> Floats:
    weights = np.zeros((buses, buses))
    weights[lines["source"], lines["target"]] = weights[lines["target"], lines["source"]] = lines["weight"]
    return np.asarray(np.diag(weights.sum(axis=1)) - weights)


def draw(rng: np.random.Generator, opened: int, rows: int) -> Draw:
    text = public("formats/pglib_opf_case118_ieee.m").read_text(encoding="utf-8")
    bus, generator, branch = (section(text, name) for name in ("bus", "gen", "branch"))
    n, ends = len(bus), np.sort(branch[:, :2].astype(int) - 1)
    lines = pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1], "weight": 1 / branch[:, REACTANCE]})
    before = lines.groupby(["source", "target"], as_index=False).sum()
    while True:
        after = before.drop(index=rng.choice(len(before), opened, replace=False).tolist())
        if np.linalg.eigvalsh(laplacian(after, n))[1] > 1e-8:  # the grid is still in one piece
            break
    shapes = pd.read_csv(public("networks/electricity_load/signals.csv"), index_col=0).to_numpy()[: HISTORY_ROWS + rows]
    shapes = shapes[:, rng.permutation(np.flatnonzero(shapes.min(axis=0) > 0))[: 2 * n]]
    shapes = shapes / shapes.mean(axis=0)
    load = shapes[:, :n] * bus[:, DEMAND]
    supply = shapes[:, n:] * np.bincount(generator[:, 0].astype(int) - 1, generator[:, CAPACITY], n)
    injections = (supply * (load.sum(axis=1) / supply.sum(axis=1))[:, None] - load) / BASE_POWER
    history = np.degrees(injections[:HISTORY_ROWS] @ np.linalg.pinv(laplacian(before, n)))
    truth = np.degrees(injections[HISTORY_ROWS:] @ np.linalg.pinv(laplacian(after, n)))
    current = np.where(rng.permutation(n) < n // 2, np.nan, truth + rng.normal(0, NOISE, truth.shape))
    return Draw(before, after, history + rng.normal(0, NOISE, history.shape), current, truth)


def conditioned(samples: Floats, current: Floats) -> Floats:
    """Returns the Gaussian conditional mean under the samples' mean and covariance."""
    mean, covariance, seen = samples.mean(axis=0), np.cov(samples.T), ~np.isnan(current[0])
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)] + NOISE**2 * np.eye(seen.sum()), covariance[seen])
    return np.asarray(mean + (current[:, seen] - mean[seen]) @ gain)


def recovered(graft: str, method: str, case: Draw) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        paths = {flag: Path(folder, f"{flag}.csv") for flag in ("history", "current", "history-graph", "graph")}
        for flag, values in (("history", case.history), ("current", case.current)):
            pd.DataFrame(values).add_prefix("b").to_csv(paths[flag], index_label="time")
        for flag, lines in (("history-graph", case.before), ("graph", case.after)):
            named = lines.assign(source="b" + lines["source"].astype(str), target="b" + lines["target"].astype(str))
            named.to_csv(paths[flag], index=False)
        command = [graft, "recover", f"--method={method}", *(f"--{flag}={path}" for flag, path in paths.items())]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return pd.read_csv(io.StringIO(done.stdout), index_col=0).to_numpy()


def errors(graft: str, case: Draw) -> dict[str, float]:
    """Returns each method's RMSE at the unobserved buses."""
    n, hidden = case.history.shape[1], np.isnan(case.current)
    carried = case.history @ laplacian(case.before, n) @ np.linalg.pinv(laplacian(case.after, n))
    estimates = {method: recovered(graft, method, case) for method in ("drw", "auto")}
    estimates |= {"stale": conditioned(case.history, case.current), "transport": conditioned(carried, case.current)}
    return {name: float(np.sqrt(np.mean((x - case.truth)[hidden] ** 2))) for name, x in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graft", help="the graft command to score")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    scenarios = [(opened, rows) for opened in (3, 10) for rows in (1, 24, 240)] * DRAWS
    index = pd.MultiIndex.from_tuples(scenarios, names=["opened", "rows"])
    logs = pd.DataFrame([errors(options.graft, draw(rng, *scenario)) for scenario in scenarios], index).apply(np.log)
    print("RMSE in degrees, as geometric means over the draws")
    print(logs.groupby(["opened", "rows"]).mean().apply(np.exp).round(3).to_string())
    overall = logs.mean().apply(np.exp)
    print("all:", ", ".join(f"{name} {rmse:.3f}" for name, rmse in overall.items()))
    print(f"auto over stale: {overall['auto'] / overall['stale']:.2f}")


if __name__ == "__main__":
    main()
