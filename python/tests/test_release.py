"""The packing of every target, with a stand-in for the compiler. CI installs and runs the real files of one."""

import base64
import csv
import email
import hashlib
import shutil
import zipfile

import pytest
from packaging.utils import parse_wheel_filename

import release
from graft_build import VERSION, Member, Notices


@pytest.fixture(autouse=True)
def _no_compiler(monkeypatch):
    def compile_command(target):
        name = "graft.exe" if target.system == "windows" else "graft"
        return Member(name, f"{target.system}-{target.processor}".encode(), executable=True)

    monkeypatch.setattr(release, "compile_command", compile_command)
    monkeypatch.setattr(release, "licences", lambda _: Notices("MIT AND ISC", [Member("LICENSE", b"terms")]))


@pytest.mark.filterwarnings("ignore:.*filter extracted tar")
def test_every_system_gets_an_archive_a_wheel_and_checksums(tmp_path):
    out = tmp_path / "dist"
    release.main(["--out", str(out)])
    sums = dict(reversed(line.split("  ")) for line in (out / "SHA256SUMS").read_text().splitlines())
    files = {path.name: path.read_bytes() for path in out.iterdir() if path.name != "SHA256SUMS"}
    assert len(files) == 12
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}

    for archive in out.glob("graft-*"):
        shutil.unpack_archive(archive, tmp_path)
    programs = [*tmp_path.glob("*/graft"), *tmp_path.glob("*-windows-*/graft.exe")]
    assert sorted(program.read_text() for program in programs) == [
        f"{system}-{processor}" for system in ("darwin", "linux", "windows") for processor in ("amd64", "arm64")
    ]
    for program in programs:
        assert program.parent.name == f"graft-{VERSION}-{program.read_text()}"
        assert (program.parent / "LICENSE").read_text() == "terms"
        assert (program.parent / "docs" / "commands.md").exists()

    for path in out.glob("*.whl"):
        with zipfile.ZipFile(path) as wheel:
            info = f"graft_gsp-{VERSION}.dist-info"
            metadata = email.message_from_bytes(wheel.read(f"{info}/METADATA"))
            assert (metadata["License-Expression"], metadata["License-File"]) == ("MIT AND ISC", "LICENSE")
            assert wheel.read(f"{info}/licenses/LICENSE") == b"terms"
            tags = email.message_from_bytes(wheel.read(f"{info}/WHEEL")).get_all("Tag")
            assert set(tags) == set(map(str, parse_wheel_filename(path.name)[3]))
            *record, last = csv.reader(wheel.read(f"{info}/RECORD").decode().splitlines())
            assert [row[0] for row in (*record, last)] == wheel.namelist()
            for name, digest, size in record:
                content = wheel.read(name)
                assert (
                    base64.urlsafe_b64decode(digest.removeprefix("sha256=") + "=") == hashlib.sha256(content).digest()
                )
                assert int(size) == len(content)


def test_a_failed_build_leaves_no_files(tmp_path, monkeypatch):
    def licences(target):
        if target.system == "darwin":
            raise SystemExit("go failed")
        return Notices("MIT", [])

    monkeypatch.setattr(release, "licences", licences)
    with pytest.raises(SystemExit, match="go failed"):
        release.main(["--out", str(tmp_path)])
    assert not list(tmp_path.iterdir())
