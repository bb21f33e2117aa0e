"""Builds one run of graft."""

import math
import tempfile
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from ._account import Account, account_of
from ._command import GraftError, run
from ._drivers import Changes, Covariates, write_changes, write_covariates
from ._graphs import Graph, write_graph
from ._signals import TIME_COLUMN, node_id, write_signals
from ._variables import NODE_COLUMN, nodes_of, variables_of, write_long

Quantity: TypeAlias = Literal["level", "counter", "angle"]
Screen: TypeAlias = Literal["warn", "replace", "off"]
Range: TypeAlias = tuple[float | None, float | None]
# The keys are labels. A mapping's keys are invariant, so Hashable would refuse a dict[str, ...].
Quantities: TypeAlias = Quantity | Mapping[Any, Quantity]
Bounds: TypeAlias = Range | Mapping[Any, Range]

FOUND_CHANGES = "found.csv"


def as_flags(**flags: str | float | bool | None) -> list[str]:
    """Returns the words of flags, leaving out those that are None or False."""
    given = {name: value for name, value in flags.items() if value is not None and value is not False}
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]


def checked(flags: Sequence[str]) -> Sequence[str]:
    if isinstance(flags, str):
        raise TypeError(f"flags is a list of words, such as {flags.split()!r}")
    return flags


class Job:
    """A command line, and the folder that holds its files. They are named as in Python, for graft's messages."""

    def __init__(self, command: str, folder: Path) -> None:
        self.folder = folder
        self._arguments = [command, "--header=yes", f"--time-column={TIME_COLUMN}"]
        self._arguments += ["--delimiter=comma", "--decimal=point"]
        self._variables: list[str] = []

    def set(self, **flags: str | float | bool | None) -> None:
        self._arguments += as_flags(**flags)

    def add_signals(self, flag: str, name: str, table: pd.DataFrame) -> None:
        """Adds a table. The current one comes first, and a history is cut to its variables."""
        if flag == "current":
            self._variables = variables_of(table)
            self.set(layout="long" if len(self._variables) > 1 else "wide")
            if len(self._variables) > 1:
                self._arguments += [f"--node-column={NODE_COLUMN}", *(f"--value-column={v}" for v in self._variables)]
        elif self._variables and not set(self._variables) & set(variables_of(table)):
            raise GraftError(f"{name} has none of the variables {self._variables}")
        if len(self._variables) > 1:
            write_long(table, self._variables, self.folder / name, (TIME_COLUMN, NODE_COLUMN))
        elif self._variables:
            write_signals(pd.DataFrame(table.xs(self._variables[0], axis="columns", level=1)), self.folder / name)
        else:
            write_signals(table, self.folder / name)
        self.set(**{flag: name})

    def add_graph(self, name: str, graph: Graph | None, table: pd.DataFrame) -> None:
        if graph is not None:
            self.set(**{name: write_graph(graph, nodes_of(table), self.folder / name)})

    def add_drivers(self, changes: Changes | None, covariates: "Covariates | None", table: pd.DataFrame) -> None:
        if changes is not None:
            self.set(changes=write_changes(changes, table.index, self.folder / "changes"))
        if covariates is not None:
            self.set(covariates=write_covariates(covariates, nodes_of(table), self.folder / "covariates"))

    def add_screen(self, screen: Screen) -> None:
        if screen != "warn":  # GRAFT_BINARY may be an older build, without the flag
            self.set(screen=screen)

    def add_kinds(self, quantity: Quantities | None, bounds: Bounds | None) -> None:
        """Says what the values are: all of them, or those of each variable or column that is named."""
        for label, kind in quantity.items() if isinstance(quantity, Mapping) else [(None, quantity)]:
            self.set(quantity=None if kind is None else f"{self._prefix(label)}{kind}")
        for label, limits in bounds.items() if isinstance(bounds, Mapping) else [(None, bounds)]:
            self.set(bounds=None if limits is None else self._prefix(label) + _range(limits))

    def _prefix(self, label: Hashable) -> str:
        return "" if label is None or [node_id(label)] == self._variables else f"{node_id(label)}="

    def run(self, flags: Sequence[str] = ()) -> Account:
        return account_of(run([*self._arguments, *checked(flags)], self.folder))


def _range(limits: Range) -> str:
    try:
        low, high = (None if side is None else float(side) for side in (() if isinstance(limits, str) else limits))
    except (TypeError, ValueError) as error:
        raise GraftError(f"bounds has {limits!r}; give (low, high), with None for a side that is open") from error
    return f"{'' if low in (None, -math.inf) else low}:{'' if high in (None, math.inf) else high}"


@contextmanager
def new_job(command: str) -> Iterator[Job]:
    with tempfile.TemporaryDirectory(prefix="graft-") as folder:
        yield Job(command, Path(folder))
