"""Collects all that a run gives, and returns it with the user's labels."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._account import Account
from ._command import GraftError
from ._drivers import read_changes
from ._job import FOUND_CHANGES, Job
from ._signals import Floats, Signals, read_text, shaped_like
from ._variables import places, variables_of

Shape_co = TypeVar("Shape_co", covariant=True)

_FLAGS = ("observed", "filled", "missing", "spike", "stuck", "offset", "drift", "gain", "out_of_bounds")
FLAG_TYPE = pd.CategoricalDtype(list(_FLAGS))


@dataclass(frozen=True)
class Wanted:
    """The results that are asked for beside the filled values."""

    std: bool = False
    flags: bool = False
    draws: int = 0
    changes: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.draws, bool) or not isinstance(self.draws, int | np.integer) or self.draws < 0:
            raise GraftError(f"draws is {self.draws!r}; give the number of completions")


@dataclass(frozen=True)
class Outcome:
    """The results for one series. The layers are the filled values, then any deviations, then any draws."""

    layers: Floats
    flags: NDArray[np.object_] | None
    changes: pd.DataFrame | None
    account: Account


def labels_of_nodes(signals: Signals) -> list[Hashable]:
    """Returns every label by which the signals may name a node."""
    columns = _axes(signals)[1]
    return [*(label for k in range(columns.nlevels) for label in columns.unique(k)), *columns]


def collect(job: Job, table: pd.DataFrame, nodes: Sequence[Hashable], wanted: Wanted, flags: Sequence[str]) -> Outcome:
    """Runs recover or apply, and reads the table's cells from each result."""
    long = len(variables_of(table)) > 1
    job.set(out="filled.csv" if long else "filled.npy", std_out=wanted.std and "std.npy")
    job.set(flags_out=wanted.flags and "flags.csv", find_changes=wanted.changes and FOUND_CHANGES)
    if wanted.draws:
        job.set(draws=wanted.draws, draws_out="draws.npy")
    account = job.run(flags)
    if long:
        text = read_text(job.folder / "filled.csv")
        rows, columns = places(text, table)
        filled = text.iloc[:, 2:].replace("", "nan").to_numpy(dtype=object).astype(np.float64)
    else:  # the columns after the table's are other nodes of the graph
        filled = np.load(job.folder / "filled.npy")
        rows, columns = np.arange(len(table))[:, None], np.arange(table.shape[1])
        if len(filled) != len(table) or filled.shape[1] < table.shape[1]:
            raise GraftError(f"graft returned {filled.shape} values for {table.shape}; no flag may add or drop rows")
    further = [name for name, asked in (("std.npy", wanted.std), ("draws.npy", wanted.draws)) if asked]
    stacks = [filled, *(np.load(job.folder / name) for name in further)]
    words = read_text(job.folder / "flags.csv").to_numpy(dtype=object)[:, 1 + long :] if wanted.flags else None
    return Outcome(
        np.concatenate([stack.reshape(-1, *filled.shape)[:, rows, columns] for stack in stacks]),
        None if words is None else words[rows, columns],
        read_changes(job.folder / FOUND_CHANGES, table.index, nodes) if wanted.changes else None,
        account,
    )


class Result(Generic[Shape_co]):
    """All that is known of a fill. To read a part that was not asked for is an AttributeError that says how to ask."""

    def __init__(
        self, signals: Signals, wanted: Wanted, parts: Mapping[Hashable, tuple[NDArray[np.intp] | slice, Outcome]]
    ) -> None:
        """Joins the outcomes of a panel's instances, each at its rows. One series has the key ()."""
        self._index, self._columns = _axes(signals)
        self._wanted, self._outcomes = wanted, {key: outcome for key, (_, outcome) in parts.items()}
        shape = (len(self._index), len(self._columns))
        layers = np.empty((1 + wanted.std + wanted.draws, *shape))
        self._words = np.empty(shape if wanted.flags else 0, dtype=object)
        for rows, outcome in parts.values():
            layers[:, rows] = outcome.layers
            if outcome.flags is not None:
                self._words[rows] = outcome.flags
        self._filled = shaped_like(signals, layers[0])
        self._std = shaped_like(signals, layers[1]) if wanted.std else None
        self._draws = _stacked(signals, layers[1 + wanted.std :]) if wanted.draws else None

    @property
    def filled(self) -> Shape_co:
        """The signals with their gaps filled."""
        return cast(Shape_co, self._filled)

    @property
    def std(self) -> Shape_co:
        """The standard deviation of each estimate."""
        if self._std is None:
            raise AttributeError("there is no std; ask for it with return_std=True")
        return cast(Shape_co, self._std)

    @property
    def draws(self) -> Shape_co:
        """Plausible completions, under a first level "draw" of the index that counts from 1, or along a first axis."""
        if self._draws is None:
            raise AttributeError("there are no draws; ask for them with draws=N")
        return cast(Shape_co, self._draws)

    @property
    def flags(self) -> pd.DataFrame:
        """For each cell "observed", "filled", "missing" or the kind of its fault, as categories."""
        return pd.DataFrame(self._words, index=self._index).astype(FLAG_TYPE).set_axis(self._columns, axis="columns")

    @property
    def changes(self) -> pd.DataFrame:
        """The changes that nobody logged: time, source, target, weight, probability, and for a panel the instance."""
        found = {key: outcome.changes for key, outcome in self._outcomes.items() if outcome.changes is not None}
        if not found:
            raise AttributeError("no changes were looked for; ask for them with find_changes=True")
        if () in found:
            return found[()]
        labels = pd.Series([key for key, part in found.items() for _ in range(len(part))])
        return pd.concat(found.values(), ignore_index=True).assign(instance=labels)

    @property
    def account(self) -> Account:
        """What the fit chose, and how far to trust it."""
        if () not in self._outcomes:
            raise AttributeError("each instance of a panel has its own account; see accounts")
        return self._outcomes[()].account

    @property
    def accounts(self) -> dict[Hashable, Account]:
        """The account of each instance of a panel."""
        return {key: outcome.account for key, outcome in self._outcomes.items()}

    def __repr__(self) -> str:
        parts = ", ".join(name for name, asked in vars(self._wanted).items() if asked)
        return f"<Result of {len(self._index)} rows by {len(self._columns)} columns: filled, account, {parts}>"


def _axes(signals: Signals) -> tuple[pd.Index, pd.Index]:
    if isinstance(signals, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(signals)
        return frame.index, frame.columns
    rows, columns, *_ = (*np.shape(signals), 1)
    return pd.RangeIndex(rows), pd.RangeIndex(columns)


def _stacked(signals: Signals, draws: Floats) -> object:
    if not isinstance(signals, pd.DataFrame | pd.Series):
        return draws.reshape(len(draws), *np.shape(signals))
    tables = {k + 1: cast(pd.DataFrame, shaped_like(signals, values)) for k, values in enumerate(draws)}
    return pd.concat(tables, names=["draw", *signals.index.names])
