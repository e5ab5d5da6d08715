"""The peak memory and the time of long crawls, with their exit, their exports and their report.

    python -m scripts.measure.crawl_memory [--requests 500 5000] [--page 400] [--against CHECKOUT]

A loopback server names ``--page`` new accounts in each reply, each with a count and a bio of 60 characters,
and a tenth as many that it has named before. 5,000 requests for pages of 400 find two million nodes.
"""

import argparse
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

ROOT = Path(__file__).parents[2]


def serve(page: int) -> ThreadingHTTPServer:
    replies = itertools.count()

    class Handler(BaseHTTPRequestHandler):
        protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

        def do_GET(self) -> None:
            first = 1 + page * next(replies)
            numbers = [*range(first, first + page), *random.Random(first).choices(range(first), k=page // 10)]
            entries = [{"id": f"user{n}", "fans": n * 7919 % 1000, "bio": f"{n:020}" * 3} for n in numbers]
            body = json.dumps(entries).encode()
            self.send_response_only(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def measure(checkout: Path, *words: str) -> tuple[float, float]:
    """The peak memory of a command in KB, and its seconds."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "nolt", *words], cwd=checkout, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"nolt {' '.join(words)} failed.")
    return usage.ru_maxrss * 1.024, time.perf_counter() - start


def crawl(
    checkout: Path, requests: int, page: int, more: list[str]
) -> tuple[int, dict[str, tuple[float, float]]]:
    """The nodes found, and each command's memory and time."""
    with serve(page) as server, tempfile.TemporaryDirectory() as folder:
        source = ["source=http", f"source.url=http://127.0.0.1:{server.server_port}/{{id}}", "seeds=[user0]"]
        words = [
            "crawl",
            *source,
            f"budget={requests}",
            f"store={folder}/a.db",
            f"hydra.run.dir={folder}/out",
            *more,
        ]
        costs = {"crawl": measure(checkout, *words)}
        if checkout == ROOT:
            costs["every export"] = measure(checkout, *words, "export=[gexf,graphml,ris]")
            costs["report"] = measure(checkout, "report", f"{folder}/a.db")
            costs["status"] = measure(checkout, "status", f"{folder}/a.db")
            costs["resume"] = measure(checkout, *words, f"budget={requests + 1}", "export=gexf")
        server.shutdown()
        return json.loads(Path(folder, "out/summary.json").read_bytes())["graph"]["nodes"], costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--requests", type=int, nargs=2, default=[500, 5000])
    parser.add_argument("--page", type=int, default=400)
    parser.add_argument("--against", type=Path, help="another checkout, whose crawl is measured too")
    options, more = parser.parse_known_args()
    for checkout in filter(None, (ROOT, options.against)):
        crawl(checkout, 30, options.page, more)  # Compiling the kernels is no part of a crawl.
        (few, small), (many, large) = (
            crawl(checkout, count, options.page, more) for count in options.requests
        )
        print(f"{checkout}: {few:,} and {many:,} nodes")
        for name in small:
            (low, quick), (high, slow) = small[name], large[name]
            print(
                f"  {name}: {low / 1000:,.0f} and {high / 1000:,.0f} MB, "
                f"{(high - low) / (many - few):.2f} KB for "
                f"each further node; {quick:.1f} and {slow:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
