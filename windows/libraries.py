"""reportgen and the Windows wheels that it needs, installed into a folder from any system."""

import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

EXTRAS = "notify,sign"  # the folder has no pip with which to add them later
# Later releases call C functions that Wine lacks, and the folder should hold what was tested.
_TESTED_NUMPY, _ITS_NEWEST_PYTHON = "numpy==2.2.1", (3, 13)


def install(checkout: Path, target: Path, python: tuple[int, int]) -> None:
    version = ".".join(map(str, python))
    project = Requirement(f"reportgen[{EXTRAS}]")
    wanted = [f"{checkout}[{EXTRAS}]", "tzdata"]  # pyHanko's need on Windows, named now to save a second round
    if python <= _ITS_NEWEST_PYTHON:
        wanted.append(_TESTED_NUMPY)
    # pip judges markers by the system that it runs on, so it leaves out what only Windows needs.
    _pip_install(wanted, target, version)
    while left_out := missing(project, target, version):
        if set(left_out) <= set(wanted):
            raise SystemExit(f"pip did not install {', '.join(left_out)}.")
        wanted += left_out
        shutil.rmtree(target)  # pip replaces nothing in a target
        _pip_install(wanted, target, version)
    shutil.rmtree(target / "bin", ignore_errors=True)  # scripts for the system that ran pip
    for record in target.glob("*.dist-info/direct_url.json"):
        record.unlink()  # it names a folder of the builder's


def _pip_install(wanted: list[str], target: Path, version: str) -> None:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    windows = ["--only-binary", ":all:", "--platform", "win_amd64", "--python-version", version]
    done = subprocess.run([*pip, *windows, "--target", str(target), *wanted], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{done.stderr}\npip could not fetch the Windows wheels for Python {version}.")


def missing(project: Requirement, target: Path, version: str) -> list[str]:
    """What `project` needs on Windows, at any depth, and `target` lacks or has in another version."""
    windows = {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
        "python_version": version,
        "python_full_version": f"{version}.0",
    }
    installed = {canonicalize_name(found.name): found for found in distributions(path=[str(target)])}
    waiting, seen, absent = [project], {project}, set()
    while waiting:
        requirement = waiting.pop()
        found = installed.get(canonicalize_name(requirement.name))
        if found is None or not requirement.specifier.contains(found.version, prereleases=True):
            requirement.marker = None
            absent.add(str(requirement))
            continue
        settings = [windows | {"extra": extra} for extra in ("", *requirement.extras)]
        for need in map(Requirement, found.requires or ()):
            applies = need.marker is None or any(map(need.marker.evaluate, settings))
            if applies and need not in seen:
                seen.add(need)
                waiting.append(need)
    return sorted(absent)
