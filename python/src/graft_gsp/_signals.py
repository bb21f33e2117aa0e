"""Turns tables and arrays into graft's files, and its results back."""

import datetime
from collections import Counter
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._command import GraftError

Floats: TypeAlias = NDArray[np.float64]
Signals: TypeAlias = "pd.DataFrame | pd.Series | ArrayLike"
# The header of the row labels, which must be no node's name.
TIME_COLUMN = "__index__"


def node_id(label: Hashable) -> str:
    """Returns a label as graft's text. 7 and 7.0 are one node, since pandas turns the one into the other."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, tuple):
        return f"({', '.join(map(node_id, label))})"
    return str(label)


def node_ids(labels: Iterable[Hashable], name: str) -> list[str]:
    ids = [node_id(label) for label in labels]
    for text, count in Counter(ids).items():
        if count > 1:
            raise GraftError(f"{name} has {count} columns named {text!r}; a name must stand for one node")
    return ids


def as_table(signals: Signals, name: str) -> pd.DataFrame:
    """Returns signals as floats, with a column for each node ID. An array's nodes are numbered from 0."""
    if isinstance(signals, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(signals)
    else:
        array = signals if isinstance(signals, np.ma.MaskedArray) else np.asarray(signals)
        if array.ndim not in (1, 2):
            raise GraftError(f"{name} has {array.ndim} dimensions; give a row for each time and a column for each node")
        frame = pd.DataFrame(array)
    if frame.empty:
        raise GraftError(f"{name} has {frame.shape[0]} rows and {frame.shape[1]} columns, so no values")
    ids = node_ids(frame.columns, name)
    values = [_numbers(column, f"column {label!r} of {name}") for label, column in frame.items()]
    return pd.DataFrame(np.column_stack(values), index=frame.index, columns=ids)


def _numbers(column: pd.Series, name: str) -> Floats:
    problem = f"{name} holds {column.dtype}, not real numbers; drop it, or if it holds the times make it the index"
    if column.dtype.kind in "cmM":
        raise GraftError(problem)
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise GraftError(problem) from error


def write_signals(table: pd.DataFrame, path: Path) -> None:
    table.set_axis(row_labels(table.index)).to_csv(path, index_label=TIME_COLUMN, na_rep="NaN")


def time_label(time: Hashable) -> str:
    """Returns a time as graft reads it."""
    if isinstance(time, pd.Period):
        time = time.to_timestamp()
    if isinstance(time, datetime.timedelta | np.timedelta64):
        return str(pd.Timedelta(time) / pd.Timedelta(seconds=1))
    return time.isoformat() if isinstance(time, datetime.datetime) else str(time)


def is_timed(index: pd.Index) -> bool:
    """Tells whether an index says something of time, for graft to read."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.hasnans:
            raise GraftError(f"the index has no time in row {np.argmax(index.isna())}; drop that row, or give it one")
        return True
    if isinstance(index, pd.TimedeltaIndex) or pd.api.types.is_numeric_dtype(index.dtype):
        return index.is_unique and not index.hasnans and index.dtype.kind != "b"
    return all(label[:1].isalnum() and any(map(str.isdigit, label)) for label in map(str, index))


def row_labels(index: pd.Index) -> list[str]:
    """Returns an index's times; failing that, the rows' numbers."""
    return [time_label(time) for time in (index if is_timed(index) else range(len(index)))]


def read_text(path: Path) -> pd.DataFrame:
    """Returns the cells below a file's header, as they are written."""
    return pd.read_csv(path, header=None, dtype=str, na_filter=False).iloc[1:].reset_index(drop=True)


def shaped_like(signals: Signals, values: Floats) -> "pd.DataFrame | pd.Series | Floats":
    """Returns values with the signals' kind, labels and, where those are floats, types."""
    if isinstance(signals, pd.Series):
        series = pd.Series(values[:, 0], index=signals.index, name=signals.name)
        return series.astype(signals.dtype) if signals.dtype.kind == "f" else series
    if not isinstance(signals, pd.DataFrame):
        return values.reshape(np.shape(signals))
    types = {k: dtype for k, dtype in enumerate(signals.dtypes) if dtype.kind == "f" and dtype != np.float64}
    frame = pd.DataFrame(values, index=signals.index).astype(types).set_axis(signals.columns, axis="columns")
    frame.attrs = signals.attrs
    return frame
