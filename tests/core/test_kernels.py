import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from numba import njit

import nolt
from nolt.core.kernels import helper

KERNEL = (
    "from nolt.core.kernels import kernel\nfrom nolt.{0} import {1}\n@kernel\ndef {2}():\n    return {3}\n"
)


def test_an_edit_two_files_away_reaches_a_cached_kernel(tmp_path):
    package = tmp_path / "nolt"
    (package / "core").mkdir(parents=True)
    (package / "__init__.py").touch()
    for name in ("kernels.py", "cache.py", "errors.py"):
        shutil.copy(Path(nolt.__file__).parent / "core" / name, package / "core")
    (package / "inner.py").write_text(KERNEL.format("constants", "VALUE", "inner", "VALUE"))
    (package / "outer.py").write_text(KERNEL.format("inner", "inner", "outer", "inner() + 10"))

    def result_and_cache_hits(value):
        (package / "constants.py").write_text(f"VALUE = {value}\n")
        code = "from nolt.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, text=True).split()

    assert [result_and_cache_hits(value) for value in (1, 1, 2)] == [["11", "0"], ["11", "1"], ["12", "0"]]


@helper
def _double(value: int):
    return 2 * value


@njit
def _doubles(narrow, wide):
    return _double(narrow[0]) + _double(wide) + _double(3)


def test_a_helper_is_compiled_once_for_all_kinds_of_whole_number():
    assert _doubles(np.array([2**30], np.int32), 5) == 2**31 + 16
    assert len(_double.signatures) == 1
