"""Fills gaps in signals on a network, by running the graft command."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._account import Account, Choice, Suspect
from ._command import GraftError, GraftWarning

if TYPE_CHECKING:
    from ._fill import fill
    from ._imputer import GraftImputer
    from ._live import FilledRow, LiveFiller, SkippedRowError
    from ._result import Result
    from ._serve import Task, serve, serve_tasks

__all__ = [
    "Account",
    "Choice",
    "FilledRow",
    "GraftError",
    "GraftImputer",
    "GraftWarning",
    "LiveFiller",
    "Result",
    "SkippedRowError",
    "Suspect",
    "Task",
    "fill",
    "serve",
    "serve_tasks",
]

# Loaded on first use: scikit-learn is optional, and the graft command should not wait for pandas.
_MODULES = {
    "fill": "_fill",
    "GraftImputer": "_imputer",
    "Result": "_result",
    **dict.fromkeys(["FilledRow", "LiveFiller", "SkippedRowError"], "_live"),
    **dict.fromkeys(["Task", "serve", "serve_tasks"], "_serve"),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
