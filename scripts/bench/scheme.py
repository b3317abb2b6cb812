"""Whether the golden keys guard each constant of kernel/scheme.hpp.

It builds a copy of the package in which the constants are variables. Then it changes each one, down
and up, and runs the tests of the golden keys. It fails if they pass any change. The build takes a
few minutes; with --build it is kept for the next run.
"""

import argparse
import ctypes
import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _measure import print_table

ROOT = Path(__file__).parents[2]
CONSTANT = re.compile(r"^inline constexpr (int|uint64_t) (\w+) = (\w+);$", re.MULTILINE)
TESTS = ["tests/test_golden_boundaries.py", "tests/test_golden_keys.py"]
VARIABLE = r'extern "C" { [[gnu::used, gnu::visibility("default")]] inline \1 \2 = \3; }'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--build", type=Path, help="a folder in which to keep the special build")
    parser.add_argument("--only", default="", help="a regular expression for the constants' names")


def _build(folder: Path) -> Path:
    """Copy the package and its tests into `folder`, and return the extension built there."""
    import nanobind

    skipped = shutil.ignore_patterns("*.so", "__pycache__")
    for name in "canondb", "tests":
        shutil.rmtree(folder / name, ignore_errors=True)
        shutil.copytree(ROOT / name, folder / name, ignore=skipped)
    for name in "CMakeLists.txt", "pyproject.toml":
        shutil.copy2(ROOT / name, folder)
    header = folder / "canondb/kernel/scheme.hpp"
    header.write_text(CONSTANT.sub(VARIABLE, header.read_text()))
    shutil.copystat(ROOT / "canondb/kernel/scheme.hpp", header)
    settings = [
        f"-DPython_EXECUTABLE={sys.executable}",
        f"-Dnanobind_DIR={nanobind.cmake_dir()}",
        "-DCMAKE_BUILD_TYPE=Release",
        "-DCMAKE_CXX_FLAGS_RELEASE=-Og",
    ]
    for arguments in ["-B", "build", *settings], ["--build", "build"]:
        subprocess.run(["cmake", *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return Path(shutil.copy(next(folder.glob("build/_kernel*.so")), folder / "canondb"))


def changes() -> Iterator[dict[str, int]]:
    """The least changes that mean something, each as the new values by name."""
    found = CONSTANT.findall((ROOT / "canondb/kernel/scheme.hpp").read_text())
    values = {name: int(text, 0) for _, name, text in found}
    # Only the order of these counts, so neighbours trade places.
    kinds = [name for name in values if name.endswith("_entry")]
    yield from ({a: values[b], b: values[a]} for a, b in itertools.pairwise(kinds))
    for name, value in values.items():
        # Hashes are compared by size, which their low bits hardly ever decide.
        step = 1 << 56 if value >> 32 else 1
        if name not in kinds:
            yield from ({name: value - step}, {name: value + step})


def _tests_pass(extension: Path, change: dict[str, int]) -> bool:
    """In a child process, so that nothing that the kernel has cached outlives a change."""
    import pytest

    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for name, value in change.items():
        kind = ctypes.c_uint64 if value >> 32 else ctypes.c_int
        kind.in_dll(ctypes.CDLL(str(extension)), name).value = value
    os._exit(pytest.main(["-x", "--tb=no", "--noconftest", *TESTS]))


def _rows(folder: Path, only: str) -> Iterator[tuple[str, str]]:
    extension = _build(folder)
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    # An editable install's import hook would lead back to the checkout.
    sys.meta_path[:] = [hook for hook in sys.meta_path if "editable" not in hook.__module__]
    if not _tests_pass(extension, {}):
        raise SystemExit("The tests of the golden keys fail with no constant changed.")
    for change in changes():
        if re.search(only, shown := ", ".join(f"{n} = {value}" for n, value in change.items())):
            yield shown, "MISSED" if _tests_pass(extension, change) else "caught"


def run(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = list(_rows((args.build or Path(scratch)).absolute(), args.only))
    print_table(["Change", "By the golden keys"], rows)
    if missed := sum(row[-1] != "caught" for row in rows):
        raise SystemExit(f"{missed} of {len(rows)} changes were missed.")
