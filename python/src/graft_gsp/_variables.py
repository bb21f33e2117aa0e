"""Writes a frame of several variables as graft's long table, and finds its cells in the results.

Within the package, such a frame has the columns (node, variable), both as text.
"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._command import GraftError
from ._signals import node_id, row_labels

NODE_COLUMN = "__node__"


def by_variable(table: pd.DataFrame, labels: pd.Index, level: int | None, name: str) -> pd.DataFrame:
    """Returns a table with the columns (node, variable), if that level of its labels names variables."""
    if level is None:
        return table
    if labels.nlevels != 2:
        raise GraftError(f"the columns of {name} need two levels, for the node and the variable")
    levels = [[node_id(label) for label in labels.get_level_values(k)] for k in (1 - level, level)]
    return table.set_axis(pd.MultiIndex.from_arrays(levels), axis="columns")


def nodes_of(table: pd.DataFrame) -> list[str]:
    return list(table.columns.unique(0))


def variables_of(table: pd.DataFrame) -> list[str]:
    return list(table.columns.unique(1)) if table.columns.nlevels == 2 else []


def write_long(table: pd.DataFrame, variables: Sequence[str], path: Path, header: Sequence[str]) -> None:
    """Writes a row for each time and node. The header names those two columns."""
    times, nodes = row_labels(table.index), nodes_of(table)
    if len(set(times)) < len(times):
        repeated = table.index[table.index.duplicated()]
        raise GraftError(f"{path.name} has several variables, so no time may repeat, but {list(repeated[:1])} does")
    values = table.reindex(columns=pd.MultiIndex.from_product([nodes, variables])).to_numpy()
    index = pd.MultiIndex.from_product([times, nodes], names=list(header))
    pd.DataFrame(values.reshape(len(index), -1), index=index, columns=list(variables)).to_csv(path, na_rep="NaN")


def places(result: pd.DataFrame, table: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Returns the row and the variable of each of a table's cells in a long result, which is in time order."""
    written = pd.MultiIndex.from_arrays([_plain(result.iloc[:, k]) for k in range(2)])
    times, nodes = _plain(pd.Series(row_labels(table.index))), _plain(table.columns.get_level_values(0).to_series())
    slots = pd.Series(written.unique(0))
    if len(slots) == len(times) and not times.isin(slots).all():  # graft has moved jittered times to their grid
        times = slots.iloc[np.argsort(_moments(table.index).argsort(kind="stable"))]
    wanted = pd.MultiIndex.from_product([times, nodes])
    rows = written.get_indexer(wanted) if written.is_unique else np.full(len(wanted), -1)
    if (rows < 0).any():
        time, node = wanted[int(np.argmin(rows))]
        raise GraftError(f"graft took node {node!r} at {time} for another node or time; make them differ more")
    variables = pd.Index(variables_of(table)).get_indexer(table.columns.get_level_values(1))
    return rows.reshape(table.shape), variables


def _moments(index: pd.Index) -> pd.Index:
    """Returns an index that sorts by time."""
    if index.dtype.kind != "O" or isinstance(index, pd.PeriodIndex):
        return index
    try:
        return pd.Index([pd.to_datetime(datetime.fromisoformat(label), utc=True) for label in row_labels(index)])
    except ValueError as error:
        raise GraftError("the index has uneven times as text; parse them with pandas.to_datetime") from error


def _plain(cells: pd.Series) -> pd.Series:
    """Returns text without its padding, and without the apostrophe that keeps a spreadsheet from running it."""
    return cells.str.replace(r"^['\s]+(?=[=+\-@])", "", regex=True).str.strip()
