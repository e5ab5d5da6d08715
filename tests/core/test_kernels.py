import shutil
import subprocess
import sys
from pathlib import Path

import nolt

KERNEL = (
    "from nolt.core.kernels import kernel\nfrom nolt.{0} import {1}\n@kernel\ndef {2}():\n    return {3}\n"
)


def test_an_edit_two_files_away_reaches_a_cached_kernel(tmp_path):
    package = tmp_path / "nolt"
    (package / "core").mkdir(parents=True)
    (package / "__init__.py").touch()
    shutil.copy(Path(nolt.__file__).parent / "core" / "kernels.py", package / "core")
    (package / "inner.py").write_text(KERNEL.format("constants", "VALUE", "inner", "VALUE"))
    (package / "outer.py").write_text(KERNEL.format("inner", "inner", "outer", "inner() + 10"))

    def result_and_cache_hits(value):
        (package / "constants.py").write_text(f"VALUE = {value}\n")
        code = "from nolt.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, text=True).split()

    assert [result_and_cache_hits(value) for value in (1, 1, 2)] == [["11", "0"], ["11", "1"], ["12", "0"]]
