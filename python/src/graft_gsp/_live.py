"""Fills rows as they arrive, over one long-lived graft stream."""

import json
import math
import os
import queue
import re
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol, Self, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._command import GraftError, executable, pass_on, quietly, read_messages
from ._drivers import Changes, write_changes
from ._job import Screen, as_flags, checked
from ._result import FLAG_TYPE
from ._signals import TIME_COLUMN, node_id, time_label

Row: TypeAlias = "pd.Series | Mapping[Any, float | None] | ArrayLike"

_SKIPPED = re.compile(r"warning: line \d+(?: \((.*?)\))?: (the row was skipped: .*)")
_ANSWER = f'{{"{TIME_COLUMN}":'
# graft ends within a row's time of its input's end, which it never sees if a forked process holds the pipe too.
_PATIENCE_SECONDS = 30


class SkippedRowError(GraftError):
    """A row was late, repeated or malformed. The filler is as it was, and takes further rows."""


@dataclass(frozen=True)
class FilledRow:
    """A row with its gaps filled, each estimate's standard deviation, and each cell's flag. All are named by time."""

    filled: pd.Series
    std: pd.Series
    flags: pd.Series


class _Fitted(Protocol):
    """What is used of a GraftImputer, which needs scikit-learn to be imported."""

    def _for_streaming(self) -> tuple[bytes, dict[Hashable, str]]: ...


def _drained(pipe: IO[bytes]) -> Callable[[], bytes]:
    """Returns a readline for a pipe that is always being read, so that its writer never waits."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def drain() -> None:
        try:
            with pipe:
                for line in pipe:
                    lines.put(line)
        finally:
            lines.put(b"")

    def readline() -> bytes:
        if not (line := lines.get()):
            lines.put(line)
        return line

    threading.Thread(target=drain, daemon=True).start()
    return readline


class _Stream:
    """The process. Its messages and its answers share a pipe, so that each message is known to be about its row."""

    def __init__(self, arguments: Sequence[str], folder: Path, cleanup: ExitStack) -> None:
        self._further: list[Callable[[], bytes]] = []
        paths, inherited = [], []
        with ExitStack() as ends:
            for name in ("std", "flags"):
                if sys.platform == "win32":  # it has no name for an inherited pipe
                    self._further.append(cleanup.enter_context((folder / name).open("w+b")).readline)
                    paths.append(name)
                else:
                    reading, writing = os.pipe()
                    ends.callback(os.close, writing)
                    self._further.append(_drained(os.fdopen(reading, "rb")))
                    paths.append(f"/dev/fd/{writing}")
                    inherited.append(writing)
            self._process = subprocess.Popen(
                [executable(), "stream", *arguments, *as_flags(std_out=paths[0], flags_out=paths[1])],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=inherited,
            )
        self._input = cast(IO[bytes], self._process.stdin)
        self._readline = _drained(cast(IO[bytes], self._process.stdout))
        cleanup.callback(self.kill)

    def ask(self, line: str, told: list[str]) -> list[dict[str, float | str | None]]:
        """Returns a row's values, deviations and flags, and adds what graft said of it to told."""
        with suppress(OSError):  # if it has ended, its last words say why
            self._input.write(line.encode() + b"\n")
            self._input.flush()
        while text := self._readline().decode(errors="replace"):
            if skipped := _SKIPPED.match(text):
                raise SkippedRowError(": ".join(part for part in skipped.groups() if part))
            said, mark, answer = text.partition(_ANSWER)
            told += said.splitlines()
            if mark and answer.endswith("\n"):
                return [json.loads(mark + answer), *(json.loads(readline()) for readline in self._further)]
        raise GraftError(read_messages(told)[1] or f"graft ended with status {self._process.wait()}")

    def end(self) -> tuple[int, list[str]]:
        """Lets graft finish, and returns its status and its last lines."""
        with suppress(OSError):
            self._input.close()
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(_PATIENCE_SECONDS)
            return status, b"".join(iter(self._readline, b"")).decode(errors="replace").splitlines()
        return 0, []  # every answered row is in the state file already

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._input.close()


class LiveFiller:
    """Fills rows one at a time, each from itself and the rows before it. Use it in a with statement, or close it.

    Parameters
    ----------
    model : GraftImputer, bytes or path
        A fitted imputer, its model_, or the file that "graft fit" wrote.
    state : path, optional
        A file that keeps what has been learnt, so that a later filler goes on where this one stopped.
    changes : DataFrame, list of tuples or path, optional
        A log of the graph's changes, as for fill. A file is read again whenever it changes.
    screen, denoise : optional
        As for fill.
    max_gap : int, optional
        Leave a gap empty once it has lasted more rows than this.
    flags : list of str
        Further flags of "graft stream", such as ["--missing", "-999"].
    """

    def __init__(
        self,
        model: _Fitted | bytes | os.PathLike[str] | str,
        *,
        state: os.PathLike[str] | str | None = None,
        changes: Changes | None = None,
        screen: Screen = "warn",
        denoise: bool = False,
        max_gap: int | None = None,
        flags: Sequence[str] = (),
    ) -> None:
        self._columns: dict[Hashable, str] = {}
        self._nodes: set[str] | None = None
        self._lock = threading.Lock()
        if not isinstance(model, bytes | str | os.PathLike):
            model, self._columns = model._for_streaming()
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="graft-")))
            self._model = folder / "model" if isinstance(model, bytes) else Path(model).absolute()
            if isinstance(model, bytes):
                self._model.write_bytes(model)
            arguments = as_flags(model=str(self._model), format="jsonl", time_column=TIME_COLUMN, quiet=True)
            arguments += as_flags(screen=screen, denoise=bool(denoise), max_gap=max_gap)
            arguments += as_flags(state=None if state is None else os.path.abspath(state))
            arguments += as_flags(changes=None if changes is None else write_changes(changes, None, folder / "changes"))
            self._stream = _Stream([*arguments, *checked(flags)], folder, cleanup)
            with suppress(SkippedRowError):  # to refuse this, graft must have loaded the model and the state
                self._stream.ask("[]", [])
            self._release = weakref.finalize(self, cleanup.pop_all().close)

    def fill(self, row: Row, time: Hashable = None) -> FilledRow:
        """Returns a row filled, with the model's nodes that it lacks added at its end.

        Parameters
        ----------
        row : Series, mapping or sequence
            The readings by node, or in the order of the imputer's columns. NaN, None or no entry is a gap.
        time : optional
            A date or a number, by default the name of a Series. Rows without one follow each other a step apart.

        Raises
        ------
        SkippedRowError
            If the row is late, repeated or malformed. The filler takes further rows.
        GraftError
            If graft has ended. The filler is then closed, as it is by an interrupt.
        """
        if time is None and isinstance(row, pd.Series):
            time = row.name
        told: list[str] = []
        with self._lock:
            if not self._release.alive:
                raise GraftError("the filler is closed")
            labels, line = self._encode(row, time)
            try:
                values, std, words = self._stream.ask(line, told)
            except SkippedRowError:
                raise
            except BaseException:  # an answer that is still to come would be taken for the next row's
                self._release()
                raise
        pass_on(read_messages(re.sub(r"^warning: line \d+(?: \((.*?)\))?", _time_alone, text) for text in told)[0])
        others = {node: label for label, node in self._columns.items()} or {node: node for node in list(values)[1:]}
        labels |= {node: label for node, label in others.items() if node not in labels}
        index = pd.Index(list(labels.values()))
        if isinstance(row, pd.Series) and index.nlevels == row.index.nlevels:
            index = index.set_names(row.index.names)
        # graft passes on the value of a node that it does not know, in every output.
        flags = [word if isinstance(word := words[node], str) else None for node in labels]
        deviations = [std[node] if flag else None for node, flag in zip(labels, flags, strict=True)]
        return FilledRow(
            pd.Series(np.array([values[node] for node in labels], dtype=np.float64), index, name=time),
            pd.Series(np.array(deviations, dtype=np.float64), index, name=time),
            pd.Series(pd.Categorical(flags, dtype=FLAG_TYPE), index, name=time),
        )

    def _encode(self, row: Row, time: Hashable) -> tuple[dict[str, Hashable], str]:
        """Returns a row's labels by their IDs, and its line of JSON."""
        if isinstance(row, pd.Series | Mapping):
            cells = list(row.items())
        else:
            values: np.ndarray = np.ma.asarray(row, dtype=object)
            if values.ndim != 1 or len(values) != (len(self._columns) or len(values)):
                raise SkippedRowError(
                    f"the row was skipped: it has the shape {values.shape}, not a value for each node"
                )
            cells = list(zip(self._columns or range(len(values)), values.tolist(), strict=True))
        stamp = None if time is None else time_label(time)
        if stamp is not None and (not stamp.isprintable() or stamp in ("NaT", "nan", "<NA>")):
            raise SkippedRowError(f"the row was skipped: {time!r} is no time")
        labels: dict[str, Hashable] = {}
        members: dict[str, float | str | None] = {TIME_COLUMN: stamp}
        for label, value in cells:
            if (node := self._node(label)) in members:
                raise SkippedRowError(f"the row was skipped: it has node {label!r} twice")
            labels[node], members[node] = label, _reading(label, value)
        return labels, json.dumps(members)

    def _node(self, label: Hashable) -> str:
        if label in self._columns:
            return self._columns[label]
        if self._columns or not isinstance(label, tuple) or len(label) != 2:
            return node_id(label)
        if self._nodes is None:  # only the model knows whether a pair is a node's name, or holds a variable's
            with LiveFiller(self._model) as spare, quietly():
                self._nodes = set(spare.fill({}).filled.index)
        first, second = map(node_id, label)
        spellings = (node_id(label), f"{second}/{first}", f"{first}/{second}", first, second)
        return next((node for node in spellings if node in self._nodes), node_id(label))

    def close(self) -> None:
        """Ends the process, once it has saved its state. A second call does nothing."""
        with self._lock:
            if not self._release.alive:
                return
            try:
                status, told = self._stream.end()
            finally:
                self._release()
        summary, reason = read_messages(told)
        pass_on(summary)
        if status:
            raise GraftError(reason or f"graft ended with status {status}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with suppress(GraftError) if kind else ExitStack():  # Ctrl-C in a terminal ends graft too
            self.close()


def _time_alone(place: re.Match[str]) -> str:
    """Rewrites the start of a warning, since a user who gives rows knows of no lines."""
    return f"warning: {place[1] or 'this row'}"


def _reading(label: Hashable, value: object) -> float | None:
    if value is None or value is pd.NA:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if not math.isinf(number := float(cast(float, value))):
            return None if math.isnan(number) else number
    raise SkippedRowError(f"the row was skipped: node {label!r} has {value!r}, which is no finite number")
