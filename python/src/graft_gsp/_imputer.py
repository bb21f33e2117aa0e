"""graft as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import validation
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("GraftImputer needs scikit-learn: install it, or use graft_gsp.fill") from error

from ._graphs import Graph
from ._job import Quantity, new_job
from ._panels import as_one_series, instances, numbered
from ._signals import Floats, Signals, as_table, read_result

if TYPE_CHECKING:
    from sklearn.utils import Tags

# The flags of "graft fit" that take a value and say how to read the signals. The model keeps the effect of the others.
_READING = ("--missing", "--step", "--date-order")


def _reading_flags(flags: Sequence[str]) -> list[str]:
    kept, words = [], iter(flags)
    for word in words:
        if word in _READING:
            kept.append(f"{word}={next(words, '')}")
        elif word.partition("=")[0] in _READING:
            kept.append(word)
    return kept


class GraftImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]  # they are untyped
    """Fills gaps with a model of how the columns move together and through time.

    Parameters
    ----------
    graph, method, quantity, denoise, unordered, seed
        As for fill. Unless unordered is set, the rows are a series in time and inform each other.
    flags : list of str
        Further flags of "graft fit". Those that say how to read X, such as --missing, hold for transform too.

    Attributes
    ----------
    model_ : bytes
        The model file, which "graft apply" reads too.
    nodes_ : list of str
        The node that each column stands for.
    """

    def __init__(
        self,
        graph: Graph | None = None,
        *,
        method: str = "auto",
        quantity: Quantity | None = None,
        denoise: bool = False,
        unordered: bool = False,
        seed: int = 1,
        flags: Sequence[str] = (),
    ) -> None:
        self.graph = graph
        self.method = method
        self.quantity = quantity
        self.denoise = denoise
        self.unordered = unordered
        self.seed = seed
        self.flags = flags

    def fit(self, X: Signals, y: object = None) -> Self:
        """Learns from X, which may have gaps. y is ignored."""
        table = self._table(X, reset=True)
        with new_job("fit") as job:
            job.add_signals("current", "X", table if self._is_unordered() else as_one_series(table, "X"))
            job.add_graph("graph", self.graph, table)
            job.set(method=self.method, quantity=self.quantity, unordered=bool(self.unordered), seed=self.seed)
            job.set(out="model")
            job.run(self.flags)
            self.model_ = (job.folder / "model").read_bytes()
        self.nodes_ = list(table.columns)
        return self

    def transform(self, X: Signals) -> Floats:
        """Returns X with its gaps filled: an array, or a DataFrame after set_output(transform="pandas")."""
        validation.check_is_fitted(self, "model_")
        table = self._table(X, reset=False)
        if isinstance(X, pd.DataFrame) and set(table.columns) == set(self.nodes_):
            nodes = list(table.columns)  # scikit-learn checks the order of names only if they are strings
        else:
            nodes = self.nodes_
        table, flags = table.set_axis(nodes, axis="columns"), _reading_flags(self.flags)
        panel = {} if self._is_unordered() else instances(table, "X")
        if not panel:
            return self._apply(table, flags)
        filled = np.empty(table.shape)
        for instance in panel.values():
            filled[instance.rows] = self._apply(numbered(instance), flags)
        return filled

    def _apply(self, table: pd.DataFrame, flags: list[str]) -> Floats:
        marked = any(flag.startswith("--missing") for flag in flags)
        if not self.denoise and not marked and table.notna().all(axis=None):
            return table.to_numpy(copy=True)
        with new_job("apply") as job:
            (job.folder / "model").write_bytes(self.model_)
            job.add_signals("current", "X", table)
            job.set(model="model", denoise=bool(self.denoise), unordered=self._is_unordered(), out="filled.npy")
            job.run(flags)
            return read_result(job.folder / "filled.npy", table)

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
