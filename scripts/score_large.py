#!/usr/bin/env python3
"""Scores graft on a large graph with real signals: a chain of copies of one case of score_networks.py.

Each copy starts at another row, so that none can be read off the next. Errors and times are over those of one copy.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from network_cases import Case, cases
from score_transfer import error
from usual_imputers import laplacian


def with_edges(case: Case) -> Case:
    """Returns a case whose graph is a list of edges, since copies of coordinates would lie on each other."""
    weights = pd.DataFrame(np.triu(-laplacian(case), 1), case.current.columns, case.current.columns)
    edges = weights.rename_axis("source").reset_index().melt("source", var_name="target", value_name="weight")
    return replace(case, graph=edges[edges["weight"] > 0])


def chained(case: Case, copies: int) -> Case:
    """Returns copies of a case. Each is joined to the next by one edge, as weak as the weakest."""
    (first, *_, last), shift = case.truth.columns, len(case.truth) // copies
    truths, currents, graphs = [], [], []
    for k in range(copies):
        names, rows = {node: f"{node}_{k}" for node in case.truth.columns}, np.arange(len(case.truth)) - k * shift
        truths.append(case.truth.iloc[rows].set_axis(case.truth.index).rename(columns=names))
        currents.append(case.current.iloc[rows].set_axis(case.truth.index).rename(columns=names))
        graphs.append(case.graph.replace({"source": names, "target": names}))
        if k:
            link = {"source": f"{first}_{k - 1}", "target": names[last], "weight": case.graph["weight"].min()}
            graphs.append(pd.DataFrame([link]))
    truth, current = pd.concat(truths, axis="columns"), pd.concat(currents, axis="columns")
    return replace(case, truth=truth, current=current, graph=pd.concat(graphs))


def timed_error(graft: str, case: Case) -> tuple[float, float]:
    start = time.perf_counter()
    return error(graft, case, "auto"), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graft", help="the command")
    parser.add_argument("cases", nargs="+", help='names of cases, such as "danube_discharge blocks"')
    parser.add_argument("--nodes", type=int, default=2000, help="the number of nodes to exceed")
    options = parser.parse_args()
    chosen = [with_edges(case) for case in cases(options.cases) if case.history is None]
    if not chosen:
        parser.error("no case without a history has such a name")
    for case in chosen:
        copies = options.nodes // case.truth.shape[1] + 1
        whole = chained(case, copies)
        (one, short), (many, long) = timed_error(options.graft, case), timed_error(options.graft, whole)
        print(f"{case.name}: {whole.truth.shape[1]} nodes, RMSE {many / one:.2f}, time {long / short / copies:.2f}")


if __name__ == "__main__":
    main()
