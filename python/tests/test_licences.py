import re
import subprocess

import pytest

from graft_build import ROOT, Target, licences
from graft_licences import Package, terms

MIT = "Permission is hereby granted, free of charge,\nto any person obtaining a copy of this software"


def package(root, files):
    (root / "used").mkdir()
    for name, text in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_bytes(text.encode("latin-1"))
    return Package("example.com/m/used", root / "used", "example.com/m", root)


def test_the_texts_above_a_linked_package_are_carried_and_named(tmp_path):
    files = {
        "LICENSE": MIT,
        "NOTICE": "Made by us",
        "licenses/boost.txt": "Boost Software License - Version 1.0 \xa9",
        "used/LICENSE-SIL": "SIL OPEN FONT LICENSE Version 1.1",
        "used/license.go": "package used",
        "unused/LICENSE": "Apache License, Version 2.0",
    }
    found = terms("BSD-3-Clause", [package(tmp_path, files)])
    assert found.expression == "BSD-3-Clause AND BSL-1.0 AND MIT AND OFL-1.1"
    text = found.text.decode()
    assert [name for name, content in files.items() if content not in text] == ["used/license.go", "unused/LICENSE"]


@pytest.mark.parametrize(
    ("files", "says"),
    [({"NOTICE": "Made by us"}, "has no licence file"), ({"COPYING": "GNU GENERAL PUBLIC LICENSE"}, "COPYING of")],
)
def test_an_absent_or_unknown_licence_stops_the_build(tmp_path, files, says):
    with pytest.raises(SystemExit, match=says):
        terms("MIT", [package(tmp_path, files)])


def test_every_module_in_the_command_has_its_licence(graft):
    built = subprocess.run(["go", "version", "-m", graft], cwd=ROOT, capture_output=True, text=True, check=True)
    modules = set(re.findall(r"^\tdep\t(\S+)", built.stdout, re.MULTILINE))
    notices = licences(Target("", "", ()))
    text = notices.files[1].content.decode()
    assert set(re.findall(r"^==== (\S+):", text, re.MULTILINE)) == modules | {"Go"}
    assert {"Apache-2.0", "BSD-3-Clause", "MIT"} <= set(notices.expression.split(" AND "))
