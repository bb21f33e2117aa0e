"""Builds graft_gsp's wheel, with the graft command in it, as a PEP 517 backend.

It needs Go and the standard library alone, so that pip can install from a clone without reaching an index.
"""

import base64
import hashlib
import os
import re
import shutil
import stat
import subprocess
import sysconfig
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from graft_licences import Package, terms

PROJECT = Path(__file__).resolve().parents[1]
ROOT = PROJECT.parent
_COMMAND = "./cmd/graft"
_OWN_LICENCE = "BSD-3-Clause"
_STAMP = "github.com/graft-gsp/graft/cli.stamp"
_SETTINGS = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
VERSION: str = _SETTINGS["version"]


@dataclass(frozen=True)
class Target:
    """A system and processor in Go's words, and a wheel's tags for them. Empty words mean this machine."""

    system: str
    processor: str
    tags: tuple[str, ...]


@dataclass(frozen=True)
class Member:
    """A file in an archive."""

    name: str
    content: bytes
    executable: bool = False

    @property
    def mode(self) -> int:
        return 0o755 if self.executable else 0o644


@dataclass(frozen=True)
class Notices:
    """The SPDX expression that covers the command, and the files that hold its licences."""

    expression: str
    files: list[Member]


class UnsupportedOperation(Exception):
    """Tells a frontend to do without a source distribution."""


def build_sdist(sdist_directory: str, config_settings: Mapping[str, str] | None = None) -> str:
    raise UnsupportedOperation("the source of graft_gsp is graft's whole repository; build a wheel from a clone")


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, str] | None = None, metadata_directory: str | None = None
) -> str:
    here = Target("", "", (re.sub(r"[-.]", "_", sysconfig.get_platform()),))
    return write_wheel(Path(wheel_directory), here, compile_command(here), licences(here)).name


def _go(target: Target, *arguments: str) -> str:
    go = shutil.which("go")
    if go is None:
        raise SystemExit("building graft needs Go on the PATH; a built wheel installs without it")
    if not (ROOT / "go.mod").exists():
        raise SystemExit(f"building graft needs its whole repository, and {ROOT} has no go.mod")
    settings = {"CGO_ENABLED": "0", "GOOS": target.system, "GOARCH": target.processor, "GOWORK": "off"}
    done = subprocess.run([go, *arguments], cwd=ROOT, env=os.environ | settings, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(f"go {arguments[0]} failed with status {done.returncode}")
    return os.fsdecode(done.stdout).strip()


def compile_command(target: Target) -> Member:
    """Returns the graft command, linked statically."""
    with tempfile.TemporaryDirectory() as folder:
        _go(target, "build", "-trimpath", f"-ldflags=-s -w -X {_STAMP}=v{VERSION}", "-o", folder, _COMMAND)
        (program,) = Path(folder).iterdir()
        return Member(program.name, program.read_bytes(), executable=True)


def licences(target: Target) -> Notices:
    """Returns graft's licence, and those of all that the command is linked with, which must travel with it."""
    listing = "{{if and .Module (not .Module.Main)}}{{.ImportPath}}\t{{.Dir}}\t{{.Module.Path}}\t{{.Module.Dir}}{{end}}"
    rows = (line.split("\t") for line in _go(target, "list", "-deps", "-f", listing, _COMMAND).splitlines() if line)
    packages = [Package(path, Path(folder), module, Path(root)) for path, folder, module, root in rows]
    go = Path(_go(target, "env", "GOROOT"))
    if not (go / "LICENSE").exists():  # distributions move it, and golang.org/x has the same text
        go = next(package.root for package in packages if package.module.startswith("golang.org/x/"))
    linked = terms(_OWN_LICENCE, [Package("runtime", go, "Go", go), *packages])
    files = [Member("LICENSE", (ROOT / "LICENSE").read_bytes()), Member("THIRD_PARTY_LICENSES", linked.text)]
    return Notices(linked.expression, files)


def write_wheel(folder: Path, target: Target, command: Member, notices: Notices) -> Path:
    info, source = f"graft_gsp-{VERSION}.dist-info", PROJECT / "src" / "graft_gsp"
    wheel = ["Wheel-Version: 1.0", "Generator: graft_build", "Root-Is-Purelib: false"]
    scripts = [f"{name} = {function}" for name, function in _SETTINGS["scripts"].items()]
    members = [
        *(Member(f"graft_gsp/{p.name}", p.read_bytes()) for p in [*sorted(source.glob("*.py")), source / "py.typed"]),
        Member(f"graft_gsp/bin/{command.name}", command.content, executable=True),
        *(Member(f"{info}/licenses/{notice.name}", notice.content) for notice in notices.files),
        Member(f"{info}/METADATA", _metadata(notices)),
        Member(f"{info}/WHEEL", _lines([*wheel, *(f"Tag: py3-none-{tag}" for tag in target.tags)])),
        Member(f"{info}/entry_points.txt", _lines(["[console_scripts]", *scripts])),
    ]
    record = [f"{m.name},sha256={_digest(m.content)},{len(m.content)}" for m in members]
    path = folder / f"graft_gsp-{VERSION}-py3-none-{'.'.join(target.tags)}.whl"
    write_zip(path, [*members, Member(f"{info}/RECORD", _lines([*record, f"{info}/RECORD,,"]))])
    return path


def _metadata(notices: Notices) -> bytes:
    lines = [
        "Metadata-Version: 2.4",
        f"Name: {_SETTINGS['name']}",
        f"Version: {VERSION}",
        f"Summary: {_SETTINGS['description']}",
        f"License-Expression: {notices.expression}",
        *(f"License-File: {notice.name}" for notice in notices.files),
        f"Requires-Python: {_SETTINGS['requires-python']}",
        *(f"Requires-Dist: {need}" for need in _SETTINGS["dependencies"]),
    ]
    for extra, needs in _SETTINGS["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {need}; extra == "{extra}"' for need in needs)]
    readme: Path = PROJECT / _SETTINGS["readme"]
    return _lines([*lines, "Description-Content-Type: text/markdown", ""]) + readme.read_bytes()


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


def write_zip(path: Path, members: Iterable[Member]) -> None:
    """Writes a zip file that depends on its members alone, not on the time or the system."""
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            entry = zipfile.ZipInfo(member.name)
            entry.create_system = 3  # Unix, so that the mode counts
            entry.external_attr = (stat.S_IFREG | member.mode) << 16
            archive.writestr(entry, member.content, zipfile.ZIP_DEFLATED)
