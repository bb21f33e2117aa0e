"""Collects the licences of the Go packages that a program is linked with, and names them in SPDX's terms."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

_LICENCE = re.compile(r"(.*[-_])?(licen[sc]es?|copying)([-_.].*)?", re.IGNORECASE)
_NOTICE = re.compile(r"(notice|patents)(\..*)?", re.IGNORECASE)

# Words by which each licence is known, in lower case with single spaces. One file may hold several.
_WORDS = {
    "Apache-2.0": r"apache license,? version 2\.0",
    "BSD-2-Clause": r"redistributions in binary form must(?!.*endorse or promote)",
    "BSD-3-Clause": r"redistributions in binary form must.*endorse or promote",
    "BSL-1.0": r"boost software license - version 1\.0",
    "CC-BY-4.0": r"creative commons attribution 4\.0",
    "ISC": r"permission to use, copy, modify, and(/or)? distribute this software for any purpose",
    "MIT": r"permission is hereby granted, free of charge, to any person obtaining a copy of this software",
    "OFL-1.1": r"sil open font license,? version 1\.1",
    "SunPro": r"developed at sunpro",
}
# Texts that travel with a module's others, but whose terms do not bind the program.
_NOT_BINDING = {
    "gonum.org/v1/gonum": (
        "THIRD_PARTY_LICENSES/Bogaert-LICENSE",  # a credit and a disclaimer, with no conditions
        "THIRD_PARTY_LICENSES/W3C-TestSuite-LICENSE",  # of test data
    ),
}
# Licences whose names and places do not give them away, by the start of the packages' paths.
_ELSEWHERE = {"golang.org/x/image/font/gofont/": "font/gofont/ttfs/README"}


@dataclass(frozen=True)
class Package:
    """A linked package, and the module that it is part of."""

    path: str
    folder: Path
    module: str
    root: Path


@dataclass(frozen=True)
class Terms:
    """An SPDX expression for the whole program, and the texts that must travel with it."""

    expression: str
    text: bytes


def terms(own: str, packages: Iterable[Package]) -> Terms:
    """Returns the terms of a program under its own licence. A licence that is absent or unknown stops the build."""
    files: set[tuple[str, str, Path]] = set()
    for package in packages:
        found = _files(package)
        if all(_NOTICE.fullmatch(path.name) for path in found):
            raise SystemExit(f"{package.module} has no licence file, so {package.path} cannot be distributed")
        files |= {(package.module, path.relative_to(package.root).as_posix(), path) for path in found}
    names, texts = {own}, []
    for module, name, path in sorted(files):
        content = path.read_bytes()
        text = content.decode("utf-8") if _is_utf8(content) else content.decode("latin-1")
        texts.append(f"==== {module}: {name}\n\n{text}")
        if not _NOTICE.fullmatch(path.name) and name not in _NOT_BINDING.get(module, ()):
            names |= _identify(text, f"{name} of {module}")
    expression = " AND ".join(sorted(names))
    head = [f"graft is under {own}. With all that it is linked with, the program is under", expression, ""]
    return Terms(expression, "\n".join([*head, *texts]).encode())


def _files(package: Package) -> list[Path]:
    """Returns the licences in a package's folder and in those above it, with the contents of folders of licences."""
    found = [package.root / name for start, name in _ELSEWHERE.items() if package.path.startswith(start)]
    for folder in (package.folder, *package.folder.parents):
        if not folder.is_relative_to(package.root):
            break
        for path in folder.iterdir():
            if (_LICENCE.fullmatch(path.name) or _NOTICE.fullmatch(path.name)) and path.suffix != ".go":
                found += [inner for inner in path.iterdir() if inner.is_file()] if path.is_dir() else [path]
    return found


def _is_utf8(content: bytes) -> bool:
    return content.decode("utf-8", "ignore").encode() == content


def _identify(text: str, source: str) -> set[str]:
    plain = " ".join(text.lower().split())
    if names := {name for name, words in _WORDS.items() if re.search(words, plain)}:
        return names
    raise SystemExit(f"{source} is no licence that {Path(__file__).name} knows; read it, and add it there")
