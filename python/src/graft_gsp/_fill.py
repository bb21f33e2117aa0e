"""Fills the gaps in a table."""

from collections.abc import Sequence
from typing import Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._command import GraftError
from ._graphs import Graph
from ._job import Quantity, new_job
from ._panels import as_one_series, instances
from ._signals import Floats, Signals, as_table, read_result, shaped_like

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)


class _Options(TypedDict, total=False):
    history: "Signals | None"
    history_graph: Graph | None
    method: str
    quantity: Quantity | None
    max_gap: int | None
    denoise: bool
    unordered: bool
    seed: int
    flags: Sequence[str]


@overload
def fill(
    signals: Labelled, graph: Graph | None = ..., *, return_std: Literal[False] = ..., **options: Unpack[_Options]
) -> Labelled: ...
@overload
def fill(
    signals: Labelled, graph: Graph | None = ..., *, return_std: Literal[True], **options: Unpack[_Options]
) -> tuple[Labelled, Labelled]: ...
@overload
def fill(
    signals: ArrayLike, graph: Graph | None = ..., *, return_std: Literal[False] = ..., **options: Unpack[_Options]
) -> Floats: ...
@overload
def fill(
    signals: ArrayLike, graph: Graph | None = ..., *, return_std: Literal[True], **options: Unpack[_Options]
) -> tuple[Floats, Floats]: ...
def fill(
    signals: Signals,
    graph: Graph | None = None,
    *,
    history: "Signals | None" = None,
    history_graph: Graph | None = None,
    method: str = "auto",
    return_std: bool = False,
    quantity: Quantity | None = None,
    max_gap: int | None = None,
    denoise: bool = False,
    unordered: bool = False,
    seed: int = 1,
    flags: Sequence[str] = (),
) -> object:
    """Returns a copy of the signals with their gaps filled.

    Parameters
    ----------
    signals : DataFrame, Series or array
        A row for each time and a column for each node, with NaN in the gaps. Times come from the index.
        With an index of (instance, time), each instance is filled on its own.
    graph : optional
        The network: a table of edges or of coordinates, a list of edges as tuples, a networkx graph, a dense or
        sparse matrix of weights, or a file. By default it is learnt from the signals.
    history, history_graph : optional
        Earlier signals, and the network as it was then. Their nodes may differ from the present ones.
    method : str
        A spec such as "kriging" or "auto:loss=absolute". The command "graft methods" lists them.
    return_std : bool
        Return a pair: the filled signals, and the standard deviation of each estimate in the same shape.
    quantity : "level", "counter" or "angle", optional
        What the values are: plain readings, those of a meter that counts up, or degrees on a circle.
        By default they are levels, unless the method is "auto" and every column counts up.
    max_gap : int, optional
        Leave gaps of more rows than this empty.
    denoise : bool
        Replace the observed values too, with estimates free of noise.
    unordered : bool
        The rows are no series in time.
    seed : int
        Fixes every random choice.
    flags : list of str
        Further flags of "graft recover", such as ["--weights", "distance"].

    Raises
    ------
    GraftError
        If the inputs cannot be used. What graft only doubts is a GraftWarning.
    """
    table, past = as_table(signals, "signals"), None
    if history is not None:
        past = as_table(history, "history")
        if not isinstance(history, pd.DataFrame | pd.Series):
            if past.shape[1] != table.shape[1]:
                raise GraftError("history is an array, so it needs the columns of signals; label both to differ")
            past.columns = table.columns
    elif history_graph is not None:
        raise GraftError("history_graph needs a history")
    outputs = ("filled.npy", "std.npy") if return_std else ("filled.npy",)

    def recover(now: pd.DataFrame, before: pd.DataFrame | None) -> Floats:
        with new_job("recover") as job:
            job.add_signals("current", "signals", now)
            job.add_graph("graph", graph, now)
            if before is not None:
                job.add_signals("history", "history", before)
                job.add_graph("history_graph", history_graph, before)
            job.set(method=method, quantity=quantity, max_gap=max_gap, denoise=denoise, unordered=unordered, seed=seed)
            job.set(out="filled.npy", std_out="std.npy" if return_std else None)
            job.run(flags)
            return np.stack([read_result(job.folder / name, now) for name in outputs])

    if unordered or "--unordered" in flags:
        results = recover(table, past)
    elif panel := instances(table, "signals"):
        results = np.empty((len(outputs), *table.shape))
        histories = {} if past is None else {key: old.table for key, old in instances(past, "history").items()}
        for key, instance in panel.items():
            try:
                results[:, instance.rows] = recover(instance.table, histories.get(key) if histories else past)
            except GraftError as error:
                raise GraftError(f"instance {key!r}: {error}") from error
    else:
        results = recover(table, None if past is None else as_one_series(past, "history"))
    shaped = tuple(shaped_like(signals, values) for values in results)
    return shaped if return_std else shaped[0]
