"""The account of a run, as the file of --summary-out has it."""

from dataclasses import dataclass, field
from typing import TypedDict


class _Choice(TypedDict):
    stage: str
    detail: str


class _Count(TypedDict):
    name: str
    readings: int


class _Suspect(TypedDict, total=False):
    readings: int
    nodes: list[_Count]
    faults: list[_Count]


class Summary(TypedDict, total=False):
    """The JSON of a run, or of one of its variables."""

    name: str
    method: str
    quantity: str
    rows: int
    nodes: int
    missing: int
    filled: int
    left_empty: int
    added: list[str]
    removed: list[str]
    unseen: list[str]
    choices: list[_Choice]
    expected_error: float
    seen_error: float
    unseen_error: float
    unseen_share: float
    noise_variance: float
    noise_estimated: bool
    effective_sample_size: float
    matrix_free: bool
    suspect: _Suspect
    variables: list["Summary"]
    warnings: list[str]
    messages: list[str]


@dataclass(frozen=True)
class Choice:
    """What one stage of a fit decided."""

    stage: str
    detail: str


@dataclass(frozen=True)
class Suspect:
    """The readings that were taken for faults: in all, by node, and by kind of fault."""

    readings: int
    nodes: dict[str, int]
    faults: dict[str, int]


@dataclass(frozen=True, kw_only=True)
class Account:
    """What a fit chose, and how far to trust what it fills. Nodes are named by their IDs, and None is not known.

    Attributes
    ----------
    rows, nodes, missing : int
        The size of the problem, with the nodes that only the graph has.
    filled, left_empty : int
        The gaps that were closed, and those that max_gap left.
    added, removed, unseen : tuple of str
        The nodes that only the present has, that only the history has, and that have no value in either.
    expected_error : float or None
        The RMSE to expect in the gaps. It pools seen_error, at nodes that have values, and unseen_error, at those
        without, which have unseen_share of the gaps.
    suspect : Suspect or None
        None if the readings were not screened.
    variables : dict of str to Account
        Of several variables, each has its expected error and its quantity here.
    """

    method: str | None
    quantity: str | None
    rows: int
    nodes: int
    missing: int
    filled: int
    left_empty: int
    added: tuple[str, ...]
    removed: tuple[str, ...]
    unseen: tuple[str, ...]
    choices: tuple[Choice, ...]
    expected_error: float | None
    seen_error: float | None
    unseen_error: float | None
    unseen_share: float
    noise_variance: float | None
    noise_estimated: bool
    effective_sample_size: float | None
    matrix_free: bool
    suspect: Suspect | None
    variables: dict[str, "Account"]
    warnings: tuple[str, ...]
    messages: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return "\n".join([*self.messages, *(f"warning: {warning}" for warning in self.warnings)]) or repr(self)


def account_of(summary: Summary) -> Account:
    suspect = summary.get("suspect")
    return Account(
        method=summary.get("method"),
        quantity=summary.get("quantity"),
        rows=summary.get("rows", 0),
        nodes=summary.get("nodes", 0),
        missing=summary.get("missing", 0),
        filled=summary.get("filled", 0),
        left_empty=summary.get("left_empty", 0),
        added=tuple(summary.get("added", ())),
        removed=tuple(summary.get("removed", ())),
        unseen=tuple(summary.get("unseen", ())),
        choices=tuple(Choice(choice["stage"], choice["detail"]) for choice in summary.get("choices", ())),
        expected_error=summary.get("expected_error"),
        seen_error=summary.get("seen_error"),
        unseen_error=summary.get("unseen_error"),
        unseen_share=summary.get("unseen_share", 0.0),
        noise_variance=summary.get("noise_variance"),
        noise_estimated=summary.get("noise_estimated", False),
        effective_sample_size=summary.get("effective_sample_size"),
        matrix_free=summary.get("matrix_free", False),
        suspect=None if suspect is None else _suspect_of(suspect),
        variables={variable["name"]: account_of(variable) for variable in summary.get("variables", ())},
        warnings=tuple(summary.get("warnings", ())),
        messages=tuple(summary.get("messages", ())),
    )


def _suspect_of(suspect: _Suspect) -> Suspect:
    by_node, by_fault = suspect.get("nodes", []), suspect.get("faults", [])
    nodes, faults = ({count["name"]: count["readings"] for count in counts} for counts in (by_node, by_fault))
    return Suspect(suspect.get("readings", 0), nodes, faults)
