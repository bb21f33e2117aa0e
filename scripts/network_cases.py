"""Hides values of real networks under six patterns of gaps. A case's name seeds its draw."""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from public_data import Floats, public

Mask = NDArray[np.bool_]
PATTERNS = ("points", "sparse", "blocks", "blackouts", "thinned", "change")


@dataclass(frozen=True)
class Case:
    name: str
    truth: pd.DataFrame
    current: pd.DataFrame
    history: pd.DataFrame | None
    graph: pd.DataFrame  # an edge list or coordinates, of all nodes
    cycle: int  # rows a day or a year, or 0; graft is not told

    @property
    def hidden(self) -> Mask:
        return (self.current.isna() & self.truth.notna()).to_numpy()

    def rmse(self, estimate: Floats) -> float:
        return float(np.sqrt(np.mean((estimate - self.truth.to_numpy())[self.hidden] ** 2)))

    def graph_of(self, signals: pd.DataFrame) -> pd.DataFrame:
        ends = ["id"] if "id" in self.graph else ["source", "target"]
        return self.graph[self.graph[ends].isin(list(signals.columns)).all(axis="columns")]

    def write(self, folder: Path) -> list[str]:
        """Writes the case's files, and returns graft's flags for them."""
        flags = []
        for signals, name, graph in ((self.current, "current", "graph"), (self.history, "history", "history-graph")):
            if signals is not None:
                signals.to_csv(folder / f"{name}.csv")
                self.graph_of(signals).to_csv(folder / f"{graph}.csv", index=False)
                flags += [f"--{flag}={folder / flag}.csv" for flag in (name, graph)]
        return flags


def cases(filters: Sequence[str]) -> Iterator[Case]:
    """Yields the cases whose names contain any of the filters, or all."""
    for folder in sorted(path for path in public("networks").iterdir() if path.is_dir()):
        signals = pd.read_csv(folder / "signals.csv", index_col=0).astype(float)
        graph = pd.read_csv(folder / "graph.csv", dtype={"id": str, "source": str, "target": str})
        cycle = re.search(r"Cycle: (\d+)", (folder / "SOURCE.md").read_text(encoding="utf-8"))
        for pattern in PATTERNS:
            name = f"{folder.name} {pattern}"
            if filters and not any(word in name for word in filters):
                continue
            rng, truth, history = np.random.default_rng(zlib.crc32(name.encode())), signals, None
            if pattern == "change":  # after 60% of the time, a tenth of the nodes leave and a tenth arrive
                rows, nodes = signals.shape
                order, tenth, split = rng.permutation(nodes), max(1, nodes // 10), int(rows * 0.6)
                history = signals.iloc[:split, np.sort(order[tenth:])]
                truth = signals.iloc[split:, np.sort(np.r_[order[:tenth], order[2 * tenth :]])]
            hide = np.broadcast_to(_gaps(rng, pattern, *truth.shape), truth.shape)
            yield Case(name, truth, truth.mask(hide), history, graph, int(cycle[1]) if cycle else 0)


def _gaps(rng: np.random.Generator, pattern: str, rows: int, nodes: int) -> Mask:
    longest = min(48, rows // 5)
    match pattern:
        case "points":
            return rng.random((rows, nodes)) < 0.3
        case "sparse":
            return rng.random((rows, nodes)) < 0.85
        case "blocks":
            return _runs(rng, rows, nodes, 0.25, longest // 4, longest)
        case "blackouts":
            return _runs(rng, rows, 1, 0.2, 1, longest // 4)
        case "thinned":
            return np.arange(rows)[:, None] % 3 > 0
    return rng.permutation(nodes) < 0.3 * nodes  # these nodes are out throughout


def _runs(rng: np.random.Generator, rows: int, columns: int, share: float, shortest: int, longest: int) -> Mask:
    hide = np.zeros((rows, columns), bool)
    while hide.mean() < share:
        start = rng.integers(rows)
        hide[start : start + rng.integers(shortest, longest + 1), rng.integers(columns)] = True
    return hide
