"""Where each data set comes from and what it must contain."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath


@dataclass(frozen=True)
class Dataset:
    """One public graph, as one address gives it.

    Attributes:
        url: the download: the edge file itself, or an archive that holds it.
        edges: the edge file's name. It is also found with or without ``.gz``.
        digest: SHA-256 of the sorted edge list and the labels, so comments and line ends may vary.
        labels: the label file's name.
        stand_in: whether it replaces one of the paper's graphs that is not public.
        directed: whether each line of the edge file points from its first node to its second.
        patterns: for each of ``files``, what else it may be called.
        mirrors: other copies of the same edges, to be tried in order. They may lack labels or direction.
    """

    url: str
    edges: str
    digest: str
    labels: str | None = None
    stand_in: bool = False
    directed: bool = False
    patterns: tuple[str, ...] = ()
    mirrors: tuple["Dataset", ...] = ()

    @property
    def files(self) -> list[str]:
        return [self.edges] if self.labels is None else [self.edges, self.labels]

    @property
    def download_name(self) -> str:
        return PurePosixPath(self.url).name

    def members(self, paths: Sequence[str]) -> list[str] | None:
        """Which of a folder's or an archive's ``paths`` is each of ``files``; ``None`` if one is missing."""
        names, found = [(PurePosixPath(path).name.removesuffix(".gz"), path) for path in paths], []
        for place, file in enumerate(self.files):
            patterns = (file.removesuffix(".gz"), *self.patterns[place : place + 1])
            found.append([path for pattern in patterns for name, path in names if fnmatchcase(name, pattern)])
        return [fitting[0] for fitting in found] if all(found) else None

    def where_to_get(self) -> str:
        return f"Put {' and '.join(self.files)} in the folder NOLT_DATA_DIR. The source is {self.url}."


_SNAP = "https://snap.stanford.edu/data/"
_CORPUS = (
    "https://raw.githubusercontent.com/microgravitas/network-corpus/"
    "fde56592affbc6e64f433698aaed70307b76a477/networks/"
)
_KONECT_CORA = "http://konect.cc/files/download.tsv.subelj_cora.tar.bz2"
_CORA_EDGES = "fb9a192dde2637767ae5fdc49a859e66bf03c5dc4eb1511d1d661e08c07c90ab"


def _in_corpus(name: str, digest: str) -> Dataset:
    return Dataset(f"{_CORPUS}{name}.txt.gz", f"{name}.txt.gz", digest)


DATASETS = {
    "cora": Dataset(
        _KONECT_CORA,
        "out.subelj_cora_cora.gz",
        "95b05147636e1eb3227c90d90a891e30c593291385fc26b7316b77e3c415f9c7",
        labels="ent.subelj_cora_cora.class.name.gz",
        directed=True,
        patterns=("out.*subelj_cora*", "ent.*subelj_cora*.class.name"),
        mirrors=(
            Dataset(
                _KONECT_CORA,
                "out.subelj_cora_cora.gz",
                _CORA_EDGES,
                directed=True,
                patterns=("out.*subelj_cora*",),
            ),
            _in_corpus("cora_citation", _CORA_EDGES),
        ),
    ),
    "caida": Dataset(
        _SNAP + "as-caida20071105.txt.gz",
        "as-caida20071105.txt.gz",
        "4c5d97d0375ebb7aa307a1900822a02e87260a9cb4057c172a42055f8d908b56",
    ),
    "enron": Dataset(
        _SNAP + "email-Enron.txt.gz",
        "email-Enron.txt.gz",
        "82f69b32d0625cf0ca73c90dec32df7553e163e7f87110eb0af0d41199d3829c",
    ),
    "hepth": Dataset(
        _SNAP + "ca-HepTh.txt.gz",
        "ca-HepTh.txt.gz",
        "1937b8512738a2f625b75fce0229747fd069be003331173f149545e5c54eb82e",
        stand_in=True,
    ),
    "higgs": Dataset(
        _SNAP + "higgs-mention_network.edgelist.gz",
        "higgs-mention_network.edgelist.gz",
        "b2b7e20cd11f8482fa45d9e5aa1e701d80473537a68b9ef70040c15441e520ed",
        stand_in=True,
        directed=True,
    ),
    "lastfm": Dataset(
        _SNAP + "lastfm_asia.zip",
        "lastfm_asia_edges.csv",
        "68ee04175b784eca281c0c240c96254cf8980ee49125d15d81219eddc3cb61b4",
        labels="lastfm_asia_target.csv",
    ),
}

#: The further graphs of the benchmark, from the network corpus.
CORPUS = {
    "advogato": _in_corpus("advogato", "33089f58b0fc2148329a6892916c92080e4b385ad8fb2aaf9011a2671e483f9c"),
    "as_2006": _in_corpus("as-22july06", "b96d6108020a2e677a9c5a3d0c78de2861cd6a1dfbadcb6a43e0933b06ac450a"),
    "cannes": _in_corpus("Cannes2013", "bcff8545f4fd5407a495465927ed9073adf4abc3a0ed8552825c92832004ebf6"),
    "digg": _in_corpus("digg", "99ff7403de7337e33a5b562d1aa7a82a520fb9a1e17504a2e684767e83c9f22f"),
    "google_plus": _in_corpus("google+", "69b8e44bdb7319ea3340a2ddb8b1164850e73eb08acf199f17dcdd1068790724"),
    "hepph": _in_corpus("ca-HepPh", "4ba0c6a66d7c6f9156f13dbeffbb4df13d72d4d52a8726d0cba17d4b621c820c"),
    "linux": _in_corpus("linux", "efbd7aecc2463f1651d623b49fde335be912cb3fb10040938d3deff9d1f5259e"),
    "marvel": _in_corpus("marvel", "2c4775e999d3810cae8ca6210ef97a35efb7a118f8587a6a5520fd4ada0a1a34"),
    "reactome": _in_corpus("reactome", "0fff195ef3d71b7cbc7e9a37bf3d034a9886aa6c44ea73414f25cc4440f79adc"),
    "slashdot": _in_corpus(
        "slashdot_threads", "c13c3e96796ca888330871166a1366bd3c9af6e2c1e250fe94e2dec58ea35495"
    ),
    "thesaurus": _in_corpus(
        "edinburgh_associative_thesaurus", "ef59f1f0cf00a6d9699a663d0db9db8a6316bc84ee20b61fc8eb52e855973cab"
    ),
    "web_california": _in_corpus(
        "web-california", "e4e03badae5bd89283985e6fbc60879329f1a18c96ba6ddbea73c4803b90137b"
    ),
}
