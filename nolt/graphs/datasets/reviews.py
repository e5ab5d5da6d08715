"""Five systematic reviews from SYNERGY (De Bruin et al. 2023, CC0), labelled by their authors."""

import csv
import gzip
import hashlib
import json
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from nolt.core.answers import with_citations
from nolt.core.errors import NoltError
from nolt.core.installation import cache_dir
from nolt.graphs.datasets.files import fetch, find_file
from nolt.graphs.graph import Graph
from nolt.io.bibliography.work import Work

_ADDRESS = "https://raw.githubusercontent.com/asreview/synergy-dataset/v1.0/"
#: The SHA-256 of each review's ids, decisions and references.
REVIEWS = {
    "Donners_2021": "b355956a73fdfc1747222a6456781debf2d307f4f5118e84dccbdf824c8ab145",
    "Jeyaraman_2020": "0f146054df3ab581386324574d914cbb6ce3ca722d8752c6f8cf3c46740b1299",
    "Menon_2022": "f91f7759b5ce3907b4b599662ecb32cd5eda6fb6df56a33ec940dba50398ae85",
    "Nelson_2002": "2f42928091244c7b40d41e022c689814095438bc02c0759b1ce123d3ce4cf94b",
    "Oud_2018": "0e24fa929c453df11e10e42ede8fb58a3ec5142c576f3f9834a45de500b2722a",
}


def load_review(name: str) -> Graph:
    """The graph of citations among the records. Labels are ``1`` and ``0``, and texts end in references."""
    works = review_works(name)
    number = {work.openalex: i for i, work in enumerate(works)}
    pairs = [
        (i, number[cited])
        for i, work in enumerate(works)
        for cited in work.references or ()
        if cited in number
    ]
    labels = np.array([str(int(bool(work.decision))) for work in works])
    citing, cited = np.array(pairs).T
    graph = Graph.from_edges(citing, cited, len(works), labels=labels, name=name, directed=True)
    texts = (with_citations(f"{w.title}\n{w.abstract}", w.openalex, w.references or ()) for w in works)
    return replace(graph, texts=np.fromiter(texts, object))


def review_works(name: str) -> list[Work]:
    """The review's records with their decisions and references, downloaded if need be."""
    from nolt.io.bibliography.read import read_records

    path = find_file(f"{name}.jsonl.gz") or _download(name)
    works = sorted(read_records(path, quiet=True), key=lambda work: work.openalex)
    if digest(works) != REVIEWS[name]:
        raise NoltError(f"{path} is damaged: it is not the review {name}. Delete it to download it again.")
    return works


def digest(works: list[Work]) -> str:
    content = [(work.openalex, work.decision, sorted(work.references or ())) for work in works]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _download(name: str) -> Path:
    """Join the review's labels with its works, as one work on each line."""
    target = cache_dir() / f"{name}.jsonl.gz"
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        try:
            labels, packed = (
                fetch(f"{_ADDRESS}{name}/{file}", Path(scratch, file))
                for file in ("labels.csv", "works_1.zip")
            )
            rows = csv.DictReader(labels.read_text(encoding="utf-8").splitlines())
            included = {row["openalex_id"]: row["label_included"] == "1" for row in rows}
            with zipfile.ZipFile(packed) as archive:
                works = {
                    work["id"]: work
                    for member in archive.namelist()
                    for work in json.loads(archive.read(member))
                }
            lines = (json.dumps(works[key] | {"included": label}) + "\n" for key, label in included.items())
            Path(scratch, "joined").write_bytes(gzip.compress("".join(lines).encode()))
        except Exception as error:  # The network, the archive and its JSON each fail in ways of their own.
            raise NoltError(
                f"Could not download {name} from {_ADDRESS}{name} ({error}). Put {target.name} in "
                "NOLT_DATA_DIR: its OpenAlex works, one on each line, with the field included."
            ) from None
        return Path(scratch, "joined").replace(target)
