#!/usr/bin/env python3
"""Builds graft's release: an archive and a wheel for each system, and their checksums. It needs Go and Python 3.11."""

import argparse
import gzip
import hashlib
import io
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python" / "backend"))

from graft_build import ROOT, VERSION, Member, Target, compile_command, licences, write_wheel, write_zip

# A static program suits any C library on Linux. Go 1.26 needs macOS 12.
TARGETS = {
    f"{target.system}/{target.processor}": target
    for target in (
        Target("linux", "amd64", ("manylinux2014_x86_64", "manylinux_2_17_x86_64", "musllinux_1_1_x86_64")),
        Target("linux", "arm64", ("manylinux2014_aarch64", "manylinux_2_17_aarch64", "musllinux_1_1_aarch64")),
        Target("darwin", "amd64", ("macosx_12_0_x86_64",)),
        Target("darwin", "arm64", ("macosx_12_0_arm64",)),
        Target("windows", "amd64", ("win_amd64",)),
        Target("windows", "arm64", ("win_arm64",)),
    )
}
# The earliest time that a zip file can hold, 1980, so that both kinds of archive agree.
EPOCH = 315532800


def write_tar(path: Path, members: Iterable[Member]) -> None:
    with gzip.GzipFile(path, "wb", compresslevel=6, mtime=0) as packed, tarfile.open(fileobj=packed, mode="w") as tar:
        for member in members:
            entry = tarfile.TarInfo(member.name)
            entry.size, entry.mode, entry.mtime = len(member.content), member.mode, EPOCH
            tar.addfile(entry, io.BytesIO(member.content))


def build(target: Target, folder: Path) -> None:
    command, notices = compile_command(target), licences(target)
    write_wheel(folder, target, command, notices)
    pages = [ROOT / "README.md", *sorted(path for path in (ROOT / "docs").rglob("*") if path.is_file())]
    manual = [Member(page.relative_to(ROOT).as_posix(), page.read_bytes()) for page in pages]
    name = f"graft-{VERSION}-{target.system}-{target.processor}"
    members = [replace(member, name=f"{name}/{member.name}") for member in (command, *notices.files, *manual)]
    if target.system == "windows":
        write_zip(folder / f"{name}.zip", members)
    else:
        write_tar(folder / f"{name}.tar.gz", members)


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the files (default: dist)")
    parser.add_argument("--target", action="append", choices=TARGETS, help="build only this; repeatable")
    options = parser.parse_args(arguments)
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out: {error}")
    # The files appear only once every target has built.
    with tempfile.TemporaryDirectory(dir=options.out) as scratch:
        folder = Path(scratch)
        for name in options.target or TARGETS:
            print(f"building {name}", file=sys.stderr)
            build(TARGETS[name], folder)
        sums = (f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in sorted(folder.iterdir()))
        (folder / "SHA256SUMS").write_bytes("".join(sums).encode())
        for path in sorted(folder.iterdir()):
            print(shutil.move(path, options.out / path.name))


if __name__ == "__main__":
    main(sys.argv[1:])
