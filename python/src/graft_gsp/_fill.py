"""Fills the gaps in a table."""

from collections.abc import Hashable, Sequence
from typing import Literal, TypedDict, TypeVar, Unpack, overload

import pandas as pd
from numpy.typing import ArrayLike

from ._command import GraftError
from ._drivers import Changes, Covariates
from ._graphs import Graph
from ._job import Bounds, Quantities, Screen, new_job
from ._levels import with_variable_level
from ._panels import as_one_series, each_instance, instances, refuse_drivers, seeds_of
from ._result import Outcome, Result, Wanted, collect, labels_of_nodes
from ._signals import Floats, Signals, as_table
from ._variables import by_variable

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)


class _Options(TypedDict, total=False):
    history: "Signals | None"
    history_graph: Graph | None
    method: str
    variables: Hashable
    quantity: Quantities | None
    bounds: Bounds | None
    covariates: "Covariates | None"
    screen: Screen
    changes: Changes | None
    find_changes: bool
    switches: Graph | None
    max_gap: int | None
    denoise: bool
    unordered: bool
    seed: int
    flags: Sequence[str]


class _FullOptions(_Options, total=False):
    return_std: bool
    draws: int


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
@overload
def fill(
    signals: Labelled, graph: Graph | None = ..., *, full_output: Literal[True], **options: Unpack[_FullOptions]
) -> Result[Labelled]: ...
@overload
def fill(
    signals: ArrayLike, graph: Graph | None = ..., *, full_output: Literal[True], **options: Unpack[_FullOptions]
) -> Result[Floats]: ...
def fill(
    signals: Signals,
    graph: Graph | None = None,
    *,
    history: "Signals | None" = None,
    history_graph: Graph | None = None,
    method: str = "auto",
    return_std: bool = False,
    full_output: bool = False,
    draws: int = 0,
    variables: Hashable = None,
    quantity: Quantities | None = None,
    bounds: Bounds | None = None,
    covariates: "Covariates | None" = None,
    screen: Screen = "warn",
    changes: Changes | None = None,
    find_changes: bool = False,
    switches: Graph | None = None,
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
        Columns of (node, variable) are several variables, which are filled together.
    graph : optional
        The network: a table of edges or of coordinates, a list of edges as tuples, a networkx graph, a dense or
        sparse matrix of weights, or a file. By default it is learnt from the signals.
    history, history_graph : optional
        Earlier signals, and the network as it was then. Their nodes may differ from the present ones.
    method : str
        A spec such as "kriging" or "auto:loss=absolute". The command "graft methods" lists them.
    return_std : bool
        Return a pair: the filled signals, and the standard deviation of each estimate in the same shape.
    full_output : bool
        Return a Result: the filled signals, each cell's flag, the account of the fit, and whatever return_std,
        draws and find_changes ask for.
    draws : int
        The number of plausible completions in the Result, for the uncertainty of sums and analyses.
    variables : int, str or False, optional
        The level of the columns that names variables, or False if each pair of labels is a node.
        By default the graph tells, or else the labels.
    quantity : "level", "counter" or "angle", or a dict of them by variable or column, optional
        What the values are: plain readings, those of a meter that counts up, or degrees on a circle.
        By default they are levels, unless the method is "auto" and every column counts up.
    bounds : (low, high), or a dict of them by variable or column, optional
        What estimates keep to. Either side may be None.
    covariates : DataFrame, Series or path, optional
        Known drivers, such as a forecast, indexed by time. Columns of (node, name) differ from node to node.
    screen : "warn", "replace" or "off"
        Faulty readings are kept out of the estimates and left in place, or also filled, or believed.
    changes : DataFrame, list of tuples or path, optional
        A log of (time, source, target, weight): from that time the edge has that weight, and 0 is open.
    find_changes : bool
        Look for changes that nobody logged, and fill accordingly. The Result lists them.
    switches : optional
        The edges that may move, open ties included, in any form of a graph. It implies find_changes.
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
    if draws and not full_output:
        raise GraftError("draws are returned in a Result, so they need full_output=True")
    wanted = Wanted(bool(return_std), bool(full_output), draws, bool(find_changes) or switches is not None)
    present, earlier = as_table(signals, "signals"), None
    labels = earlier_labels = signals.columns if isinstance(signals, pd.DataFrame) else present.columns
    if isinstance(history, pd.DataFrame | pd.Series):
        earlier, earlier_labels = as_table(history, "history"), pd.DataFrame(history).columns
    elif history is not None:
        earlier = as_table(history, "history")
        if earlier.shape[1] != present.shape[1]:
            raise GraftError("history is an array, so it needs the columns of signals; label both to differ")
        earlier.columns = present.columns
    elif history_graph is not None:
        raise GraftError("history_graph needs a history")

    def recover(now: pd.DataFrame, before: pd.DataFrame | None, drivers: "Covariates | None", seed: int) -> Outcome:
        with new_job("recover") as job:
            job.add_signals("current", "signals", now)
            job.add_graph("graph", graph, now)
            if before is not None:
                job.add_signals("history", "history", before)
                job.add_graph("history_graph", history_graph, before)
            job.add_graph("switches", switches, now)
            job.add_drivers(changes, drivers, now)
            job.add_kinds(quantity, bounds)
            job.add_screen(screen)
            job.set(method=method, max_gap=max_gap, denoise=denoise, unordered=unordered, seed=seed)
            return collect(job, now, labels_of_nodes(signals), wanted, flags)

    def recover_all(level: int | None) -> Result[object]:
        table = by_variable(present, labels, level, "signals")
        past = None if earlier is None else by_variable(earlier, earlier_labels, level, "history")
        if unordered or "--unordered" in flags:
            return Result(signals, wanted, {(): (slice(None), recover(table, past, covariates, seed))})
        if not (panel := instances(table, "signals")):
            joined = None if past is None else as_one_series(past, "history")
            if joined is not past:
                refuse_drivers(changes, covariates, "history")
            return Result(signals, wanted, {(): (slice(None), recover(table, joined, covariates, seed))})
        histories = {} if past is None else instances(past, "history")
        drivers = (
            instances(pd.DataFrame(covariates), "covariates")
            if isinstance(covariates, pd.DataFrame | pd.Series)
            else {}
        )
        seeds = seeds_of(panel, seed, draws)

        def recover_one(key: Hashable) -> Outcome:
            before = histories[key].table if key in histories else None if histories else past
            return recover(panel[key].table, before, drivers[key].table if key in drivers else covariates, seeds[key])

        return Result(signals, wanted, each_instance(panel, recover_one))

    result = with_variable_level(recover_all, signals, graph, variables, flags)
    if full_output:
        return result
    return (result.filled, result.std) if return_std else result.filled
