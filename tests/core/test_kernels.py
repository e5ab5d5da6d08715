import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nolt

KERNEL = (
    "from nolt.core.kernels import kernel\nfrom nolt.{0} import {1}\n@kernel\ndef {2}():\n    return {3}\n"
)
CALL = "from nolt.outer import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A kernel that calls one in another file, which reads a constant by way of a package."""
    package = tmp_path / "nolt"
    for folder in ("core", "constants"):
        (package / folder).mkdir(parents=True)
    (package / "__init__.py").touch()
    for name in ("kernels.py", "installation.py", "errors.py"):
        shutil.copy(Path(nolt.__file__).parent / "core" / name, package / "core")
    (package / "value.py").write_text("VALUE = 1\n")
    (package / "constants/__init__.py").write_text("from nolt.value import VALUE\n")
    (package / "inner.py").write_text(KERNEL.format("constants", "VALUE", "inner", "VALUE"))
    (package / "outer.py").write_text(KERNEL.format("inner", "inner", "outer", "inner() + 10"))
    return package


def run(package, code=CALL):
    env = os.environ | {"NUMBA_CACHE_DIR": "", "NOLT_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-Bc", code]
    return subprocess.run(command, cwd=package.parent, env=env, text=True, capture_output=True, check=True)


def test_only_an_edit_of_what_a_kernel_imports_compiles_it_again(package):
    assert run(package).stdout == "11 0\n"
    (package / "unrelated.py").write_text("VALUE = 2\n")
    assert run(package).stdout == "11 1\n"
    (package / "value.py").write_text("VALUE = 2\n")
    assert run(package).stdout == "12 0\n"


def test_nolts_kernels_go_to_its_cache_and_the_users_stay_beside_their_source(package, tmp_path):
    (tmp_path / "mine.py").write_text("import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\n")
    run(package, f"{CALL}; import mine; mine.one()")
    places = {
        path.name.split(".")[0]: path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbi")
    }
    assert places == {"inner": "cache", "outer": "cache", "mine": "__pycache__"}


def test_the_least_recently_used_versions_are_removed(package, tmp_path):
    versions = tmp_path / "cache/nolt-kernels/nolt.outer"
    for age in range(20):
        (versions / f"old{age}").mkdir(parents=True)
        os.utime(versions / f"old{age}", (0, 100 - age))
    run(package)
    assert sorted(path.name for path in versions.glob("old*")) == [f"old{age}" for age in range(7)]
    assert list(versions.rglob("*.nbi"))


def test_kernels_run_without_a_cache_if_it_cannot_be_written(package, tmp_path):
    (tmp_path / "cache").touch()
    done = run(package)
    assert done.stdout == "11 0\n" and done.stderr.count("is not writable") == 1
    assert not list(tmp_path.rglob("*.nbi"))
