#!/usr/bin/env python3
"""Draws processor time against error for auto, its members and scikit-learn's imputers, as docs/speed.svg.

The cases are those of score_networks.py that have no history. graft's times are of the whole command, files included.
"""

import argparse
import json
import math
import resource
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean

import pandas as pd
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from network_cases import Case, cases
from public_data import Floats, public

METHODS = ("auto", "auto:effort=quick", "joint", "lowrank", "knn", "seasonal", "linear")
IMPUTERS = {
    "KNNImputer": KNNImputer(),
    "IterativeImputer": IterativeImputer(n_nearest_features=20, max_iter=5, skip_complete=True, random_state=0),
}


@dataclass(frozen=True)
class Point:
    name: str
    seconds: float
    ratio: float


def processor_seconds() -> float:
    usages = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def run(graft: str, name: str, case: Case, folder: Path) -> tuple[float, Floats]:
    """Returns the time that a method takes on the case in a folder, and its estimate."""
    start = processor_seconds()
    if name in IMPUTERS:
        estimate = IMPUTERS[name].fit_transform(case.current.to_numpy())
        return processor_seconds() - start, estimate
    files = [f"--{flag}={folder / flag}.csv" for flag in ("current", "graph", "out")]
    subprocess.run([graft, "recover", "--screen=off", f"--method={name}", *files], capture_output=True, check=True)
    seconds = processor_seconds() - start
    return seconds, pd.read_csv(folder / "out.csv")[case.truth.columns].to_numpy()


def measure(graft: str, filters: list[str]) -> list[Point]:
    rivals: dict[str, dict[str, float]] = json.loads((public("networks") / "peers.json").read_text())
    found: dict[str, list[Point]] = {name: [] for name in (*METHODS, *IMPUTERS)}
    for case in cases(filters):
        if case.history is not None:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            case.current.to_csv(folder / "current.csv")
            case.graph_of(case.current).to_csv(folder / "graph.csv", index=False)
            for name, points in found.items():
                seconds, estimate = run(graft, name, case, folder)
                points.append(Point(name, seconds, case.rmse(estimate) / min(rivals[case.name].values())))
    return [
        Point(name, fmean(p.seconds for p in points), geometric_mean(p.ratio for p in points))
        for name, points in found.items()
    ]


def draw(points: list[Point]) -> str:
    """Both axes are logarithmic."""
    left, right, top, bottom = 64, 560, 20, 320
    decades = range(
        math.floor(math.log10(min(p.seconds for p in points))),
        math.ceil(math.log10(max(p.seconds for p in points))) + 1,
    )
    low, high = min(p.ratio for p in points) / 1.08, max(p.ratio for p in points) * 1.08

    def x(seconds: float) -> float:
        return left + (right - left) * (math.log10(seconds) - decades[0]) / (decades[-1] - decades[0])

    def y(ratio: float) -> float:
        return bottom - (bottom - top) * math.log(ratio / low) / math.log(high / low)

    def text(at_x: float, at_y: float, words: str, more: str = 'text-anchor="middle"') -> str:
        return f'<text x="{at_x:.0f}" y="{at_y:.0f}" {more}>{words}</text>'

    parts = ['<rect width="640" height="370" fill="white"/>']
    for seconds in (10.0**decade for decade in decades):
        parts.append(f'<path d="M{x(seconds):.0f} {top}V{bottom}" stroke="#ddd"/>')
        parts.append(text(x(seconds), bottom + 18, f"{seconds:g}"))
    for ratio in (r for r in (0.6, 0.8, 1, 1.25, 1.5, 2, 3, 5) if low < r < high):
        parts.append(f'<path d="M{left} {y(ratio):.0f}H{right}" stroke="#ddd"/>')
        parts.append(text(left - 6, y(ratio) + 4, f"{ratio:g}", 'text-anchor="end"'))
    parts.append(text((left + right) / 2, bottom + 40, "processor seconds for a case"))
    turned = 'text-anchor="middle" transform="rotate(-90)"'
    parts.append(text(-(top + bottom) / 2, 18, "RMSE over the best usual imputer's", turned))
    for p in points:
        colour = "#d55e00" if p.name in IMPUTERS else "#0072b2"
        parts.append(f'<circle cx="{x(p.seconds):.0f}" cy="{y(p.ratio):.0f}" r="4" fill="{colour}"/>')
        parts.append(text(x(p.seconds), y(p.ratio) + (17 if p.name.startswith(("auto", "linear")) else -8), p.name))
    head = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 370" font-family="sans-serif" font-size="13">'
    return "\n".join([head, *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graft", help="the graft command to time")
    parser.add_argument("figure", type=Path, help="the SVG file to write")
    parser.add_argument("filters", nargs="*", help="run only the cases whose names have one of these words")
    options = parser.parse_args()
    points = measure(options.graft, options.filters)
    for p in points:
        print(f"{p.name:20}{p.seconds:7.2f} s{p.ratio:7.3f}")
    options.figure.write_text(draw(points))


if __name__ == "__main__":
    main()
