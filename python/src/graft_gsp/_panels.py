"""Finds the separate series in a panel: a table whose index has an instance and a time."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._command import GraftError, warn

T = TypeVar("T")

# Groups that are usually shorter than this are more likely samples under a two-part label than series.
_FEWEST_ROWS = 4


@dataclass(frozen=True)
class Instance:
    """One series of a panel: its positions in the panel, and its rows, indexed by time."""

    rows: NDArray[np.intp]
    table: pd.DataFrame


def instances(table: pd.DataFrame, name: str) -> dict[Hashable, Instance]:
    """Returns the series of a panel by their labels, or nothing for one series. It warns where it cannot tell."""
    index = table.index
    if isinstance(index, pd.MultiIndex) and index.nlevels > 1:
        if (time := _time_level(index)) is not None:
            found = _split(table, index.droplevel(time), index.get_level_values(time))
            if np.median([len(instance.rows) for instance in found.values()]) >= _FEWEST_ROWS:
                return found
        doubt = "has several levels, which are not clearly an instance and a time"
    elif pd.api.types.is_numeric_dtype(index.dtype) and not index.is_unique:
        doubt = "repeats"
    else:
        return {}
    warn(
        f"the index of {name} {doubt}, so it was ignored and the rows were taken as one series. For separate series, "
        "index them by a label in text and a time; for independent rows, set unordered=True"
    )
    return {}


def _time_level(index: pd.MultiIndex) -> int | None:
    """Returns the level that holds a panel's times. (year, month) and (date, hour) are one time in two parts."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    timed = [k for k, level in enumerate(levels) if isinstance(level, pd.PeriodIndex) or level.dtype.kind in "mM"]
    numbered = [k for k, level in enumerate(levels) if level.dtype.kind in "iuf"]
    last, labelled = len(levels) - 1, len(timed) + len(numbered) < len(levels)
    if len(timed) == 1 and (timed[0] == last or not numbered):
        return timed[0]
    if not timed and labelled and len(numbered) == 1:
        return numbered[0]
    if not timed and all(_holds_dates(levels[k]) == (k == last) for k in range(len(levels))):
        return last
    return None


def _holds_dates(level: pd.Index) -> bool:
    """Tells whether labels are dates in ISO order, as a file's are until they are parsed."""
    return bool(level.astype(str).str.match(r"\d{4}-\d\d").all())


def _split(table: pd.DataFrame, labels: pd.Index, times: pd.Index) -> dict[Hashable, Instance]:
    codes, distinct = labels.factorize()
    keys: list[Hashable] = [*distinct, None]  # a missing label has the code -1
    groups = {keys[code]: np.flatnonzero(codes == code) for code in np.unique(codes)}
    return {key: Instance(rows, table.iloc[rows].set_axis(times[rows])) for key, rows in groups.items()}


def each_instance(
    panel: Mapping[Hashable, Instance], work: Callable[[Hashable], T]
) -> dict[Hashable, tuple[NDArray[np.intp], T]]:
    """Returns the rows of each instance, and what some work makes of it."""
    done = {}
    for key, instance in panel.items():
        try:
            done[key] = instance.rows, work(key)
        except GraftError as error:
            raise GraftError(f"instance {key!r}: {error}") from error
    return done


def seeds_of(panel: Mapping[Hashable, Instance], seed: int, draws: int) -> dict[Hashable, int]:
    """Returns each instance's seed. With one for all, their draws would err together, and widen a sum over them."""
    return {key: (seed + k) % 2**64 if draws else seed for k, key in enumerate(panel)}


def refuse_drivers(changes: object, covariates: object, name: str) -> None:
    """Refuses what is matched by time, for a panel whose rows are numbered anew."""
    if changes is not None or covariates is not None:
        raise GraftError(f"{name} is a panel that is learnt as one series, so no changes or covariates match its times")


def numbered(instance: Instance) -> pd.DataFrame:
    """Returns an instance with its rows numbered in the order of time."""
    return instance.table.set_axis(pd.Index(np.argsort(instance.table.index.argsort(kind="stable"))))


def as_one_series(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Returns a panel's instances one after another, with a break as long as each after it, to learn from them all."""
    parts, start = [], 0
    for instance in instances(table, name).values():
        part = numbered(instance)
        parts.append(part.set_axis(part.index + start).sort_index())
        start += 2 * len(part)
    return pd.concat(parts) if parts else table
