"""Tells whether two levels of columns are nodes and variables, or two parts of each node's name."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ._command import GraftError, kept_flags, quietly, warn
from ._graphs import Graph
from ._job import new_job
from ._signals import Signals, node_id

T = TypeVar("T")

_GRAPH_FLAGS = ("--graph-header", "--graph-layout", "--id-column", "--weight-column", "--weights", "--sheet")
_VARIABLE_NAMES = {"variable", "variables", "var", "parameter", "quantity", "measure", "feature", "field"}
_NODE_NAMES = {"node", "nodes", "station", "site", "sensor", "location", "bus", "meter", "id"}


def with_variable_level(
    work: Callable[[int | None], T], signals: Signals, graph: Graph | None, variables: Hashable, flags: Sequence[str]
) -> T:
    """Does some work with the level of the columns that names variables, or None if each column is a node."""
    columns = signals.columns if isinstance(signals, pd.DataFrame) else pd.Index([])
    if variables is False or (variables is None and columns.nlevels != 2):
        return work(None)
    if variables is not None:
        return work(_named_level(columns, variables))
    likelier = _likelier_level(columns)
    if graph is not None:
        fitting = (level for level in (None, likelier, 1 - likelier) if _fits(graph, columns, level, flags))
        return work(next(fitting, likelier))
    names = columns.get_level_values(likelier)
    if names.is_unique or names.dtype.kind in "iuf":  # such as (region, station) or (x, y)
        return work(None)
    try:
        return work(likelier)
    except GraftError as refusal:
        try:
            result = work(None)
        except GraftError:
            raise refusal from None
        warn(f"each column was taken for a node, as with variables=False; as several variables: {refusal}")
        return result


def _named_level(columns: pd.Index, variables: Hashable) -> int:
    if columns.nlevels != 2:
        raise GraftError("variables names a level of the columns, so it needs a DataFrame whose columns have two")
    if variables is True:
        return _likelier_level(columns)
    if variables in columns.names:
        return list(columns.names).index(variables)
    if isinstance(variables, int) and -2 <= variables < 2:
        return variables % 2
    raise GraftError(f"variables is {variables!r}; give 0, 1, one of the levels {list(columns.names)}, or False")


def _likelier_level(columns: pd.Index) -> int:
    first, second = (str(name).lower() for name in columns.names)
    return 0 if first in _VARIABLE_NAMES or (second in _NODE_NAMES and first not in _NODE_NAMES) else 1


def _fits(graph: Graph, columns: pd.Index, level: int | None, flags: Sequence[str]) -> bool:
    """Tells whether the graph has the nodes. graft is asked, since only it reads every kind of file."""
    nodes = [node_id(label) for label in (columns if level is None else columns.unique(1 - level))]
    table = pd.DataFrame(np.arange(2.0 * len(nodes)).reshape(2, -1), columns=nodes)
    with new_job("recover") as job, quietly():
        try:
            job.add_signals("current", "signals", table)
            job.add_graph("graph", graph, table)
            job.set(method="mean", out="filled.npy", by_position="--by-position" in flags)
            job.run(kept_flags(flags, (*_GRAPH_FLAGS, "--encoding")))
        except GraftError:
            return False
    return True
