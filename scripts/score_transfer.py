#!/usr/bin/env python3
"""Scores graft where the history is unlike the present, or a node has none, on the networks of score_networks.py.

regimes  a long history, and a present of 12 rows with 30% of the nodes out: drw's RMSE over unweighted's
unseen   a node that was never observed, among its 3 to 11 nearest: auto's RMSE over tikhonov's
unlike   two such nodes out for 12 rows, after a history that is as recorded, short, five deviations higher or in a
         unit 1,000 times smaller: auto's RMSE over that of tikhonov without a history
"""

import argparse
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

import usual_imputers
from network_cases import Case, cases

PRESENT_ROWS = 12


@dataclass(frozen=True)
class Contest:
    """A method on one case, against a rival that may be given another."""

    label: str
    case: Case
    spec: str
    rival_case: Case
    rival: str


def error(graft: str, case: Case, spec: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [graft, "recover", f"--method={spec}", f"--out={folder / 'out.csv'}", *case.write(folder)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{case.name}: {done.stderr}")
        return case.rmse(pd.read_csv(folder / "out.csv")[case.truth.columns].to_numpy())


def seeded(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def regimes() -> Iterator[Contest]:
    for whole in cases(["points"]):
        name, signals = whole.name.split()[0], whole.truth.iloc[:, :100]
        rng, split, drawn = seeded(name), int(0.7 * len(signals)), 0
        while drawn < 8:
            start = rng.integers(split, len(signals) - PRESENT_ROWS + 1)
            truth = signals.iloc[start : start + PRESENT_ROWS]
            if truth.notna().to_numpy().mean() > 0.7 and truth.std().mean() > 0:
                out, drawn = rng.permutation(truth.shape[1]) < 0.3 * truth.shape[1], drawn + 1
                current = truth.mask(np.broadcast_to(out, truth.shape))
                case = replace(whole, name=name, truth=truth, current=current, history=signals.iloc[:split])
                for ratio in ("ulsif", "kliep", "gaussian"):
                    yield Contest(ratio, case, f"drw:ratio={ratio}", case, "unweighted")


def neighbourhoods() -> Iterator[Case]:
    """Yields a node and its nearest few, with that node hidden."""
    for whole in cases(["points"]):
        name, signals = whole.name.split()[0], whole.truth.iloc[:300]
        if "id" in whole.graph:
            apart = usual_imputers.distances(whole)
        else:
            apart = shortest_path(usual_imputers.laplacian(whole) < 0, unweighted=True)
        rng, usable = seeded(name), (signals.std() > 0).to_numpy()
        for size in (4, 5, 6, 8, 12):
            node = rng.choice(np.flatnonzero(usable & (np.isfinite(apart).sum(1) > size)))
            others = [i for i in apart[node].argsort(kind="stable") if i != node and usable[i]][: size - 1]
            truth = signals.iloc[:, [node, *others]]
            yield replace(whole, name=f"{name} {size}", truth=truth, current=without_first(truth, 1))


def without_first(signals: pd.DataFrame, nodes: int) -> pd.DataFrame:
    return signals.mask(np.broadcast_to(np.arange(signals.shape[1]) < nodes, signals.shape))


def unseen() -> Iterator[Contest]:
    for case in neighbourhoods():
        yield Contest("unseen", case, "auto", case, "tikhonov")


def unlike() -> Iterator[Contest]:
    for part in neighbourhoods():
        x = part.truth
        windows = {t: x.iloc[t : t + PRESENT_ROWS] for t in range(100, len(x) - PRESENT_ROWS)}
        starts = [t for t, rows in windows.items() if rows.notna().to_numpy().mean() > 0.8 and rows.std().min() > 0]
        if x.shape[1] < 6 or not starts:
            continue
        start = int(seeded(part.name).choice(starts))
        past, alone = x.iloc[:start], replace(part, truth=windows[start], current=without_first(windows[start], 2))
        histories = {"same": past, "short": past.iloc[-10:], "level": past + 5 * past.std().mean(), "unit": 1000 * past}
        for kind, history in histories.items():
            yield Contest(kind, replace(alone, history=history), "auto", alone, "tikhonov")


def main() -> None:
    races = {"regimes": regimes, "unseen": unseen, "unlike": unlike}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graft", help="the graft command to score")
    parser.add_argument("race", choices=list(races))
    parser.add_argument("--reference", help="another graft command for the method that is divided by")
    options = parser.parse_args()
    ratios: dict[str, list[float]] = {}
    for c in races[options.race]():
        ratio = error(options.graft, c.case, c.spec) / error(options.reference or options.graft, c.rival_case, c.rival)
        ratios.setdefault(c.label, []).append(ratio)
        print(f"{c.case.name:26}{c.label:10}{ratio:.3f}", flush=True)
    for label, found in ratios.items():
        print(f"{label}: geometric mean {geometric_mean(found):.3f} of {len(found)} cases; worst {max(found):.2f}")


if __name__ == "__main__":
    main()
