import contextlib
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from nolt.core.installation import cache_dir

# The tests have a cache of their own, but for the kernels: every session would compile them again.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_dir()))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis mixes in constants from whichever modules are loaded, which varies from worker to worker.
providers._get_local_constants = lambda: providers._local_constants


def pytest_configure():
    """ASReview imports this package, which then opens a cache of all HTTP replies in the current folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.suppress(ImportError):
        import requests_cache
        import synergy_dataset  # noqa: F401

        requests_cache.uninstall_cache()


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on the names of tests, and the bytes of an archive hold the time of day."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real graphs."""
    folder = os.environ.get("NOLT_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real graphs: set NOLT_DATA_DIR to their folder")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep tests out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOLT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
