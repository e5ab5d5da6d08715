"""Runs in each ``python`` that a page of the docs starts, before its program; see ``tests/test_docs.py``."""

import argparse
import os
import sys


def shorten():
    """A simulation that leaves its size to the defaults gets a small one."""
    from nolt.cli import simulate

    run = simulate.main

    def main(argv):
        sizes = [
            size
            for size in ("trials=2", "budget=300")
            if not any(size.split("=")[0] + "=" in a for a in argv)
        ]
        run([*argv, *sizes])

    simulate.main = main


def stop_after(owner, name, check=lambda result: None):
    original = getattr(owner, name)

    def stop(*arguments, **options):
        check(original(*arguments, **options))
        raise SystemExit(0)

    setattr(owner, name, stop)


def only_check(argv):
    """End the program once its config is composed or, if it has none, once its arguments are parsed."""
    from nolt.cli import benchmark, compose, simulate

    sys.path.insert(0, os.path.dirname(os.path.dirname(os.path.dirname(__file__))))
    from tests.cli.dry_run import check_command

    del sys.path[0]
    if argv[:2] != ["-m", "nolt"] or argv[2:3] == ["report"]:
        stop_after(argparse.ArgumentParser, "parse_args")
        stop_after(argparse.ArgumentParser, "parse_intermixed_args")
    simulate.main = check_command
    benchmark.launch_sweep = lambda *_: sys.exit(0)
    stop_after(compose, "compose", compose.plain)


if __name__ == "hook":
    if os.environ.get("DOCS_CHECK") == "compose":
        only_check(globals()["ARGV"])
    else:
        shorten()
