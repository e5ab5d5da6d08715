"""Reads back the file of an offline W&B run: protobuf records in LevelDB's log format."""

import json
import struct
from types import SimpleNamespace

from wandb.proto.wandb_internal_pb2 import Record

BLOCK, HEADER, WHOLE, LAST = 32768, 7, 1, 4


def records(path):
    data, at, pending = path.read_bytes(), HEADER, b""
    while at < len(data):
        if BLOCK - at % BLOCK < HEADER:
            at += BLOCK - at % BLOCK
            continue
        _, size, kind = struct.unpack_from("<IHB", data, at)
        pending += data[at + HEADER : at + HEADER + size]
        at += HEADER + size
        if kind in (WHOLE, LAST):
            yield Record.FromString(pending)
            pending = b""


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def read_run(folder):
    """The one W&B run in a run folder."""
    [path] = folder.glob("wandb/*run-*/*.wandb")
    run = SimpleNamespace(history=[], summary={}, artifacts={}, exit_code=None)
    for record in records(path):
        if record.HasField("run"):
            run.info, run.config = record.run, values(record.run.config.update)
        elif record.HasField("history"):
            run.history.append(values(record.history.item))
        elif record.HasField("summary"):
            run.summary |= values(record.summary.update)
        elif record.HasField("artifact"):
            run.artifacts[record.artifact.type] = record.artifact
        elif record.HasField("exit"):
            run.exit_code = record.exit.exit_code
    return run
