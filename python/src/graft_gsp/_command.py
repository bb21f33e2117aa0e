"""Finds and runs the graft command."""

import inspect
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ._account import Summary

_PACKAGE = Path(__file__).parent
_WARNING, _ERROR = "warning: ", "graft: "
_SUMMARY = "summary.json"
_log = logging.getLogger("graft_gsp")
_quiet = ContextVar("quiet", default=False)


class GraftError(ValueError):
    """graft refused its input, or failed."""


class GraftWarning(UserWarning):
    """graft did the work, but noticed something that may make the result wrong."""


def own_executable() -> str | None:
    """Returns the program that GRAFT_BINARY names, or else the one that the wheel carries."""
    if chosen := os.environ.get("GRAFT_BINARY"):
        if found := shutil.which(chosen):
            return os.path.abspath(found)
        raise FileNotFoundError(f"GRAFT_BINARY is {chosen!r}, which is not a program")
    carried = _PACKAGE / "bin" / ("graft.exe" if os.name == "nt" else "graft")
    return str(carried) if carried.exists() else None


def executable() -> str:
    found = own_executable() or shutil.which("graft")
    if found is None:
        raise FileNotFoundError("there is no graft command: install graft_gsp's wheel, or set GRAFT_BINARY")
    return os.path.abspath(found)


def run(arguments: Sequence[str], folder: Path) -> Summary:
    """Runs graft in a folder. Its account goes to the log, its warnings to warnings, and a failure is raised."""
    command, *flags = arguments
    status, lines = _execute([command, f"--summary-out={_SUMMARY}", *flags], folder)
    if status and any("unknown flag: --summary-out" in line for line in lines):  # GRAFT_BINARY may be an older build
        status, lines = _execute(arguments, folder)
    summary, reason = read_messages(lines)
    path = folder / [_SUMMARY, *(flag.partition("=")[2] for flag in kept_flags(flags, ["--summary-out"]))][-1]
    if not status and path.is_file():
        summary = json.loads(path.read_bytes())
    pass_on(summary)
    if status:
        raise GraftError(reason or f"graft ended with status {status}")
    return summary


def kept_flags(flags: Sequence[str], names: Sequence[str]) -> list[str]:
    """Returns those of the flags that have one of the names. Each of those takes a value."""
    kept, words = [], iter(flags)
    for word in words:
        if word in names:
            kept.append(f"{word}={next(words, '')}")
        elif word.partition("=")[0] in names:
            kept.append(word)
    return kept


def read_messages(standard_error: Iterable[str]) -> tuple[Summary, str]:
    """Returns what graft said, and its reason if it failed."""
    lines = list(standard_error)
    end = next((k for k, line in enumerate(lines) if line.startswith((_ERROR, "fatal error: ", "panic: "))), len(lines))
    summary: Summary = {
        "messages": [line for line in lines[:end] if not line.startswith(_WARNING)],
        "warnings": [line.removeprefix(_WARNING) for line in lines[:end] if line.startswith(_WARNING)],
    }
    reason = "\n".join(line.removeprefix(_ERROR) for line in lines[end:] if not line.endswith("--help' for usage."))
    return summary, reason


def pass_on(summary: Summary) -> None:
    if _quiet.get():
        return
    for message in summary["messages"]:
        _log.info("%s", message)
    for caution in summary["warnings"]:
        warn(caution)


@contextmanager
def quietly() -> Iterator[None]:
    """Keeps from the user what graft says of a run that is not theirs."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def _execute(arguments: Sequence[str], folder: Path) -> tuple[int, list[str]]:
    """Returns graft's exit status, and the lines of its standard error."""
    with subprocess.Popen(
        [executable(), *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            _, told = process.communicate()
        except BaseException:  # such as Ctrl-C, which in a notebook reaches only Python
            process.kill()
            process.wait()
            raise
    return process.returncode, told.splitlines()


def warn(message: str) -> None:
    warnings.warn(message, GraftWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """Returns the stacklevel that attributes a warning to the first caller outside this package."""
    level, frame = 0, inspect.currentframe()
    while frame and Path(frame.f_code.co_filename).parent == _PACKAGE:
        level, frame = level + 1, frame.f_back
    return level


def main() -> None:
    """Becomes the graft command. The PATH is not searched, since this very function is on it."""
    try:
        program = own_executable()
    except FileNotFoundError as error:
        sys.exit(f"{_ERROR}{error}")
    if program is None:
        sys.exit(f"{_ERROR}this copy of graft_gsp carries no command: install its wheel, or set GRAFT_BINARY")
    command = [program, *sys.argv[1:]]
    if os.name != "nt":
        os.execv(program, command)
    signal.signal(signal.SIGINT, lambda _number, _frame: None)  # graft gets Ctrl-C too, and stops cleanly
    sys.exit(subprocess.call(command))
