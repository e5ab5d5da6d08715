"""Where each data set comes from and what it must contain."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dataset:
    """One public graph.

    Attributes:
        url: the official download: the edge file itself, or an archive that holds it.
        edges: the edge file's name. It is also found with or without ``.gz``.
        digest: SHA-256 of the sorted edge list and the labels, so comments and line ends may vary.
        labels: the label file's name.
        stand_in: whether it replaces one of the paper's graphs that is not public.
        directed: whether each line of the edge file points from its first node to its second.
    """

    url: str
    edges: str
    digest: str
    labels: str | None = None
    stand_in: bool = False
    directed: bool = False

    @property
    def files(self) -> list[str]:
        return [self.edges] if self.labels is None else [self.edges, self.labels]


_SNAP = "https://snap.stanford.edu/data/"

DATASETS = {
    "cora": Dataset(
        "http://konect.cc/files/download.tsv.subelj_cora.tar.bz2",
        "out.subelj_cora_cora.gz",
        "95b05147636e1eb3227c90d90a891e30c593291385fc26b7316b77e3c415f9c7",
        labels="ent.subelj_cora_cora.class.name.gz",
        directed=True,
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
