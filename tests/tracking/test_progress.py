import sys

import pytest

from nolt.core import kernels
from nolt.tracking.progress import ProgressBar


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_told_once(terminal, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(kernels, "new_folders", [tmp_path])
    caplog.set_level("INFO", "nolt")
    for _ in range(2):
        ProgressBar(10, "htr").close()
    assert caplog.messages == ["Compiling kernels, for up to a minute. Later runs skip this wait."]
