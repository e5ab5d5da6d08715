"""Runs nolt's command on its arguments, and prints as a last line what it took, in JSON."""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any


def proc_bytes(file: str, field: str) -> int:
    """A figure from one of Linux's files about this process."""
    line = next(line for line in Path("/proc/self", file).read_text().splitlines() if line.startswith(field))
    return 1024 * int(line.split()[1])


def peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss would count the parent's peak too
        return proc_bytes("status", "VmHWM:")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    import torch  # noqa: F401

    start, cpu = time.perf_counter(), time.process_time()
    from nolt.cli.main import main as command
    from nolt.trainer import Trainer

    figures: dict[str, float] = {}
    run = Trainer.run

    def noted_run(*given: Any) -> str:
        """The last loop to start is the trial's; a warm-up comes before it."""
        figures.update(wall=time.perf_counter() - start, cpu=time.process_time() - cpu)
        return run(*given)

    Trainer.run = noted_run  # type: ignore[assignment, method-assign]
    command(sys.argv[1:])
    print(json.dumps({**figures, "peak": peak_bytes()}))


if __name__ == "__main__":
    main()
