"""A limit on the size of files stands in for a full disk."""

import contextlib
import signal

import pytest
import torch

import nolt
from nolt import NoltError
from nolt.agent.checkpoint import write_tensors
from nolt.graphs.generators import ba

resource = pytest.importorskip("resource")


@contextlib.contextmanager
def room_for(size):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("missing", [1, 2, 5, 3000, 30_000])
def test_a_generator_whose_scratch_file_is_cut_gives_no_graph(missing):
    whole = ba(n=1000)
    size = sum(int(degree) * (len(str(node)) + 1) for node, degree in enumerate(whole.degrees))
    with room_for(size):
        fitted = ba(n=1000)
    with pytest.raises(NoltError, match="TMPDIR"), room_for(size - missing):
        ba(n=1000)
    assert fitted.num_edges == whole.num_edges


def test_a_failed_write_keeps_the_earlier_files_of_a_comparison(tmp_path):
    compared = nolt.compare("ba", ["high_degree", "random"], budget=5, trials=2, workers=1)
    before = {path: path.read_bytes() for path in compared.save(tmp_path)}
    for size in (10, len(before[tmp_path / "benchmark.pdf"]) - 10):
        with pytest.raises(NoltError, match="Cannot write"), room_for(size):
            compared.save(tmp_path)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_write_keeps_the_earlier_checkpoint(tmp_path):
    write_tensors({"weight": torch.zeros(1)}, path := tmp_path / "learner.pt")
    with pytest.raises(NoltError, match="Cannot write"), room_for(100_000):
        write_tensors({"weight": torch.ones(100_000)}, path)
    assert torch.load(path)["weight"].tolist() == [0]
