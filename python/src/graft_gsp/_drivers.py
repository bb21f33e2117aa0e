"""Writes what is known beside the signals, and matched with them by time: changes of the graph, and covariates."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ._command import GraftError
from ._graphs import write_rows
from ._signals import as_table, is_timed, node_id, read_text, row_labels, time_label
from ._variables import by_variable, variables_of, write_long

Changes: TypeAlias = pd.DataFrame | Sequence[tuple[Hashable, Hashable, Hashable, float]] | os.PathLike[str] | str
Covariates: TypeAlias = "pd.DataFrame | pd.Series | os.PathLike[str] | str"

_LOG = ["time", "source", "target", "weight"]


def write_changes(changes: Changes, index: pd.Index | None, path: Path) -> str:
    """Returns a file that holds a log, as graft finds it from path's folder. The index is that of the signals."""
    if isinstance(changes, str | os.PathLike):
        return os.path.abspath(changes)
    if isinstance(changes, pd.DataFrame):
        log = changes if "time" in changes else changes.assign(time=changes.index)
        counted = "time" not in changes and changes.index.names == [None] and changes.index.dtype.kind in "iu"
        if counted or not set(_LOG) <= set(log.columns):
            raise GraftError(f"changes needs the columns {_LOG}, or the times as its index; it has {list(changes)}")
        changes = list(log[_LOG].itertuples(index=False, name=None))
    rows = []
    for change in changes:
        if len(change) != len(_LOG):
            raise GraftError(f"changes has {change!r}; give (time, source, target, weight)")
        time, *edge = change
        if index is not None and not is_timed(index):  # graft knows such rows by their numbers
            if time not in index:
                raise GraftError(f"changes has the time {time!r}, which is no label of the signals' index")
            time = list(index).index(time)
        rows.append([time_label(time), *map(node_id, edge)])
    write_rows(_LOG, rows, path)
    return path.name


def read_changes(path: Path, index: pd.Index, nodes: Sequence[Hashable]) -> pd.DataFrame:
    """Returns the changes that were found, with the user's own labels for times and nodes."""
    found, labels = read_text(path).set_axis([*_LOG, "probability"], axis="columns"), {node_id(n): n for n in nodes}
    rows = {label: row for row, label in enumerate(row_labels(index))}
    found = found.astype({"weight": float, "probability": float})
    found["time"] = index[[rows[label] for label in found["time"]]].to_series().array
    for end in ("source", "target"):
        found[end] = found[end].map(lambda text: labels.get(text, labels.get(text.removeprefix("'"), text)))
    return found


def write_covariates(covariates: Covariates, nodes: Sequence[str], path: Path) -> str:
    """Returns a file that holds the covariates, as graft finds it from path's folder."""
    if isinstance(covariates, str | os.PathLike):
        return os.path.abspath(covariates)
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame("covariate" if covariates.name is None else covariates.name)
    if not isinstance(covariates, pd.DataFrame):
        raise GraftError(f"covariates is a {type(covariates).__name__}; give a DataFrame or Series indexed by time")
    table, columns = as_table(covariates, "covariates"), covariates.columns
    if table.index.nlevels > 1:
        raise GraftError("the index of covariates is the time alone; unstack() a level of nodes into the columns")
    if columns.nlevels == 1:
        table.set_axis(row_labels(table.index)).to_csv(path, index_label="time", na_rep="NaN")
    else:
        known = [len({node_id(label) for label in columns.unique(k)} & set(nodes)) for k in range(2)]
        table = by_variable(table, columns, 0 if known[1] > known[0] else 1, "covariates")
        write_long(table, variables_of(table), path, ("time", "node"))
    return path.name
