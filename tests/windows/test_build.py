import zipfile

import pytest
from packaging.requirements import Requirement

from windows import build, libraries, licences

X64, X86 = b"\x64\x86", b"\x4c\x01"


def embeddable(path, stem="python312", processor=X64):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("python.exe", b"MZ".ljust(0x3C, b"\0") + b"\x40\0\0\0PE\0\0" + processor)
        archive.writestr(f"{stem}._pth", "")
    return path


def install(folder, name, version, *fields, files=()):
    record = folder / f"{name}-{version}.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("\n".join([f"Name: {name}", f"Version: {version}", *fields]))
    (record / "RECORD").write_text("\n".join(f"{file},," for file in files))
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(file)


def test_the_version_of_python_is_read_from_its_zip(tmp_path):
    assert build.python_version(embeddable(tmp_path / "any name.zip", "python313")) == (3, 13)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda path: None, "is not there"),
        (lambda path: path.write_text("a web page"), "is not a zip file"),
        (lambda path: embeddable(path, "other"), "is not an embeddable Python"),
        (lambda path: embeddable(path, processor=X86), "32-bit or ARM"),
        (lambda path: embeddable(path, "python310"), "is Python 3.10"),
    ],
)
def test_the_wrong_download_is_refused_and_the_right_one_named(tmp_path, make, told):
    make(tmp_path / "python.zip")
    with pytest.raises(SystemExit, match=f"{told}.*Windows embeddable package"):
        build.build(tmp_path / "python.zip", tmp_path / "out.zip")
    assert not (tmp_path / "out.zip").exists()


def test_what_only_windows_needs_is_found_at_any_depth(tmp_path):
    needs = ["signer; extra == 'sign'", "tester; extra == 'dev'", "drawer==2.0; sys_platform == 'win32'"]
    install(tmp_path, "app", "1", *(f"Requires-Dist: {need}" for need in needs))
    needs = ["zones; platform_system == 'Windows'", "posix; os_name == 'posix'", "app"]
    install(tmp_path, "signer", "1", *(f"Requires-Dist: {need}" for need in needs))
    install(tmp_path, "drawer", "2.1")
    assert libraries.missing(Requirement("app[sign]"), tmp_path, "3.12") == ["drawer==2.0", "zones"]


def test_licences_are_gathered_and_a_wheel_without_one_is_named(tmp_path):
    (tmp_path / "LICENSE.txt").write_text("Python's")
    install(tmp_path / "lib", "font", "1", "License-Expression: OFL-1.1", files=["font/LICENSE", "font/licence.py"])
    install(tmp_path / "lib", "bare", "2", "Classifier: License :: OSI Approved :: MIT License")
    licences.gather(tmp_path, tmp_path / "lib", tmp_path / "licences")
    assert [file.read_text() for file in (tmp_path / "licences" / "font").iterdir()] == ["font/LICENSE"]
    assert (tmp_path / "licences" / "Libraries.txt").read_text().splitlines()[2:] == [
        "bare 2: MIT License (its wheel holds no licence file)",
        "font 1: OFL-1.1",
    ]
