import sys

from scripts import long_crawl


def test_it_crawls_and_resumes_in_both_ways(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["long_crawl", "--probes", "50"])
    long_crawl.main()
    printed = capsys.readouterr().out
    assert "50 probes" in printed and "from the snapshot" in printed and "rebuilt" in printed
