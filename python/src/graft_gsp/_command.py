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
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

_PACKAGE = Path(__file__).parent
_WARNING, _ERROR = "warning: ", "graft: "
_SUMMARY = "summary.json"
_log = logging.getLogger("graft_gsp")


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


class _Summary(TypedDict):
    """The part of the file of --summary-out that is passed on."""

    messages: list[str]
    warnings: list[str]


def run(arguments: Sequence[str], folder: Path) -> None:
    """Runs graft in a folder. Its account goes to the log, its warnings to warnings, and a failure is raised."""
    command, *flags = arguments
    status, lines = _execute([command, f"--summary-out={_SUMMARY}", *flags], folder)
    if status and any("unknown flag: --summary-out" in line for line in lines):  # GRAFT_BINARY may be an older build
        status, lines = _execute(arguments, folder)
    end = next((k for k, line in enumerate(lines) if line.startswith((_ERROR, "fatal error: ", "panic: "))), len(lines))
    if (folder / _SUMMARY).exists():
        summary: _Summary = json.loads((folder / _SUMMARY).read_bytes())
    else:  # it failed, or the flags sent the summary elsewhere
        summary = {
            "messages": [line for line in lines[:end] if not line.startswith(_WARNING)],
            "warnings": [line.removeprefix(_WARNING) for line in lines[:end] if line.startswith(_WARNING)],
        }
    for message in summary["messages"]:
        _log.info("%s", message)
    for caution in summary["warnings"]:
        warn(caution)
    if status:
        reason = "\n".join(line.removeprefix(_ERROR) for line in lines[end:] if not line.endswith("--help' for usage."))
        raise GraftError(reason or f"graft ended with status {status}")


def _execute(arguments: Sequence[str], folder: Path) -> tuple[int, list[str]]:
    """Returns graft's exit status, and the lines of its standard error."""
    executable = own_executable() or shutil.which("graft")
    if executable is None:
        raise FileNotFoundError("there is no graft command: install graft_gsp's wheel, or set GRAFT_BINARY")
    with subprocess.Popen(
        [os.path.abspath(executable), *arguments],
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
        executable = own_executable()
    except FileNotFoundError as error:
        sys.exit(f"{_ERROR}{error}")
    if executable is None:
        sys.exit(f"{_ERROR}this copy of graft_gsp carries no command: install its wheel, or set GRAFT_BINARY")
    command = [executable, *sys.argv[1:]]
    if os.name != "nt":
        os.execv(executable, command)
    signal.signal(signal.SIGINT, lambda _number, _frame: None)  # graft gets Ctrl-C too, and stops cleanly
    sys.exit(subprocess.call(command))
