"""graft as a scikit-learn transformer."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Self, TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import validation
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("GraftImputer needs scikit-learn: install it, or use graft_gsp.fill") from error

from ._command import kept_flags
from ._drivers import Changes, Covariates, read_changes
from ._graphs import Graph
from ._job import FOUND_CHANGES, Bounds, Quantities, Screen, new_job
from ._levels import with_variable_level
from ._panels import as_one_series, each_instance, instances, numbered, refuse_drivers, seeds_of
from ._result import Outcome, Result, Wanted, collect, labels_of_nodes
from ._signals import Floats, Signals, as_table
from ._variables import by_variable, variables_of

if TYPE_CHECKING:
    from sklearn.utils import Tags

# The flags of "graft fit" that take a value and say how to read signals. The model keeps the effect of the others.
_READING = ("--missing", "--step", "--date-order", "--screen")


class _Options(TypedDict, total=False):
    return_std: bool
    draws: int
    seed: int | None
    changes: Changes | None
    covariates: "Covariates | None"


class GraftImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]  # they are untyped
    """Fills gaps with a model of how the columns move together and through time.

    Parameters
    ----------
    graph, method, quantity, denoise, unordered, seed
        As for fill. Unless unordered is set, the rows are a series in time and inform each other.
    variables, bounds, screen, find_changes, switches
        As for fill.
    covariates, changes
        As for fill. They are matched by time, so they may span the rows of both fit and transform.
    flags : list of str
        Further flags of "graft fit". Those that say how to read X, such as --missing, hold for transform too.

    Attributes
    ----------
    model_ : bytes
        The model file, which "graft apply" reads too.
    nodes_ : list of str
        The node that each column stands for.
    account_ : Account
        What the fit chose, and how far to trust it.
    changes_ : DataFrame
        With find_changes, the changes that were found in the rows of the fit.
    """

    # An imputer that an earlier release pickled lacks these.
    variables: Hashable = None
    bounds: Bounds | None = None
    covariates: "Covariates | None" = None
    screen: Screen = "warn"
    changes: Changes | None = None
    find_changes: bool = False
    switches: Graph | None = None
    _labels: "pd.Index | None" = None
    _level: int | None = None
    _pooled = False

    def __init__(
        self,
        graph: Graph | None = None,
        *,
        method: str = "auto",
        variables: Hashable = None,
        quantity: Quantities | None = None,
        bounds: Bounds | None = None,
        covariates: "Covariates | None" = None,
        screen: Screen = "warn",
        changes: Changes | None = None,
        find_changes: bool = False,
        switches: Graph | None = None,
        denoise: bool = False,
        unordered: bool = False,
        seed: int = 1,
        flags: Sequence[str] = (),
    ) -> None:
        self.graph = graph
        self.method = method
        self.variables = variables
        self.quantity = quantity
        self.bounds = bounds
        self.covariates = covariates
        self.screen = screen
        self.changes = changes
        self.find_changes = find_changes
        self.switches = switches
        self.denoise = denoise
        self.unordered = unordered
        self.seed = seed
        self.flags = flags

    def fit(self, X: Signals, y: object = None) -> Self:
        """Learns from X, which may have gaps. y is ignored."""
        given = self._table(X, reset=True)
        labels = X.columns if isinstance(X, pd.DataFrame) else pd.RangeIndex(given.shape[1])

        def fit_with(level: int | None) -> int | None:
            table = by_variable(given, labels, level, "X")
            series = table if self._is_unordered() else as_one_series(table, "X")
            self._pooled = series is not table
            if self._pooled:
                refuse_drivers(self.changes, self.covariates, "X")
            with new_job("fit") as job:
                job.add_signals("current", "X", series)
                job.add_graph("graph", self.graph, table)
                job.add_graph("switches", self.switches, table)
                job.add_drivers(self.changes, self.covariates, table)
                job.add_kinds(self.quantity, self.bounds)
                # One screen over a panel would take the differences between its instances for faults.
                job.add_screen("off" if self._pooled else self.screen)
                job.set(method=self.method, unordered=bool(self.unordered), seed=self.seed)
                job.set(out="model", find_changes=self._finds_changes() and FOUND_CHANGES)
                self.account_ = job.run(self.flags)
                self.model_ = (job.folder / "model").read_bytes()
                if self._finds_changes():
                    self.changes_ = read_changes(job.folder / FOUND_CHANGES, series.index, labels_of_nodes(X))
            return level

        self._level = with_variable_level(fit_with, X, self.graph, self.variables, self.flags)
        self._labels, self.nodes_ = labels, list(given.columns)
        return self

    def transform(self, X: Signals) -> Floats:
        """Returns X with its gaps filled: an array, or a DataFrame after set_output(transform="pandas")."""
        table = self._fitted_table(X)
        replaces = self.denoise or self.screen == "replace" or kept_flags(self.flags, ["--missing", "--screen"])
        if not replaces and table.notna().all(axis=None):
            return table.to_numpy(copy=True)
        result = self._apply(table, table, Wanted(changes=self._finds_changes()), self.changes, self.covariates, None)
        return np.array(result.filled, dtype=np.float64, order="C")

    @overload
    def apply(self, X: pd.DataFrame, **options: Unpack[_Options]) -> Result[pd.DataFrame]: ...
    @overload
    def apply(self, X: ArrayLike, **options: Unpack[_Options]) -> Result[Floats]: ...
    def apply(
        self,
        X: Signals,
        *,
        return_std: bool = False,
        draws: int = 0,
        seed: int | None = None,
        changes: Changes | None = None,
        covariates: "Covariates | None" = None,
    ) -> Result[object]:
        """Returns what transform does as a Result, with X's labels, as fill does with full_output.

        The seed, which fixes the draws, the changes and the covariates are by default the imputer's own.
        """
        table, wanted = self._fitted_table(X), Wanted(bool(return_std), True, draws, self._finds_changes())
        changes = self.changes if changes is None else changes
        covariates = self.covariates if covariates is None else covariates
        return self._apply(X, table, wanted, changes, covariates, self.seed if seed is None else seed)

    def _apply(
        self,
        X: Signals,
        table: pd.DataFrame,
        wanted: Wanted,
        changes: Changes | None,
        covariates: "Covariates | None",
        seed: int | None,
    ) -> Result[object]:
        def apply_to(series: pd.DataFrame, seed: int | None) -> Outcome:
            with new_job("apply") as job:
                (job.folder / "model").write_bytes(self.model_)
                job.add_signals("current", "X", series)
                job.add_drivers(changes, covariates, series)
                if self._pooled:  # the flag has a model without a screen make one from these rows
                    job.set(screen=self.screen)
                else:
                    job.add_screen(self.screen)
                job.set(model="model", denoise=bool(self.denoise), unordered=self._is_unordered())
                job.set(seed=seed if wanted.draws else None)
                return collect(job, series, labels_of_nodes(X), wanted, kept_flags(self.flags, _READING))

        if not (panel := {} if self._is_unordered() else instances(table, "X")):
            return Result(X, wanted, {(): (slice(None), apply_to(table, seed))})
        refuse_drivers(changes, covariates, "X")
        seeds = seeds_of(panel, seed or 0, wanted.draws)
        return Result(X, wanted, each_instance(panel, lambda key: apply_to(numbered(panel[key]), seeds[key])))

    def _fitted_table(self, X: Signals) -> pd.DataFrame:
        """Returns X with the model's names for its columns."""
        validation.check_is_fitted(self, "model_")
        table = self._table(X, reset=False)
        if isinstance(X, pd.DataFrame) and set(table.columns) == set(self.nodes_):
            # scikit-learn checks the order of names only if they are strings
            return by_variable(table, X.columns, self._level, "X")
        return by_variable(table.set_axis(self.nodes_, axis="columns"), self._fitted_labels(), self._level, "X")

    def _fitted_labels(self) -> pd.Index:
        return pd.Index(self.nodes_) if self._labels is None else self._labels

    def _for_streaming(self) -> tuple[bytes, dict[Hashable, str]]:
        """Returns the model, and its name for each column."""
        validation.check_is_fitted(self, "model_")
        labels = self._fitted_labels()
        table = by_variable(pd.DataFrame(columns=self.nodes_), labels, self._level, "X")
        if len(variables_of(table)) > 1:
            names = ["/".join(reversed(pair)) for pair in table.columns]
        else:
            names = list(table.columns.get_level_values(0))
        return self.model_, dict(zip(labels, names, strict=True))

    def _finds_changes(self) -> bool:
        return bool(self.find_changes) or self.switches is not None

    def _is_unordered(self) -> bool:
        return bool(self.unordered) or "--unordered" in self.flags

    def _table(self, X: Signals, reset: bool) -> pd.DataFrame:
        if isinstance(X, np.ma.MaskedArray) and X.dtype.kind != "c":  # scikit-learn would drop the mask
            X = np.where(np.ma.getmaskarray(X), np.nan, np.ma.getdata(X))
        if hasattr(validation, "validate_data"):
            values = validation.validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
        else:  # before scikit-learn 1.6
            values = self._validate_data(X, reset=reset, dtype=np.float64, force_all_finite="allow-nan")
        if isinstance(X, pd.DataFrame):
            return as_table(X, "X")
        return as_table(pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None)), "X")

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _more_tags(self) -> dict[str, bool]:  # before scikit-learn 1.6
        return {"allow_nan": True}
