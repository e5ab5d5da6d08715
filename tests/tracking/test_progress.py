import sys

import numba
import pytest

from nolt.tracking.compiling import CompileNotice
from nolt.tracking.progress import ProgressBar


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_told_once(terminal, monkeypatch, caplog):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(CompileNotice, "said", False)
    caplog.set_level("INFO", "nolt")
    bar = ProgressBar(10, "htr")
    assert not caplog.messages
    assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    bar.close(None)
    assert caplog.messages == ["Compiling kernels, for up to a minute. Later runs skip this wait."]
