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
        labels_url: where the label file is, unless it is in the same archive.
        label_columns: the columns of a label table that hold the node and its label.
        stand_in: whether it replaces one of the paper's graphs that is not public.
        directed: whether each line of the edge file points from its first node to its second.
        patterns: for each of ``files``, what else it may be called.
        mirrors: other copies of the same edges, to be tried in order. They may lack labels or direction.
    """

    url: str
    edges: str
    digest: str
    labels: str | None = None
    labels_url: str | None = None
    label_columns: tuple[int, int] = (0, 1)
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

_TWITCH = (
    "https://raw.githubusercontent.com/benedekrozemberczki/MUSAE/"
    "5f901232957b6c9985d750aac48cda39a4b24285/input/"
)


def _on_twitch(language: str, label_column: int, digest: str) -> Dataset:
    edges, labels = f"{language}_edges.csv", f"{language}_target.csv"
    urls = f"{_TWITCH}edges/{edges}", f"{_TWITCH}target/{labels}"
    return Dataset(urls[0], edges, digest, labels, labels_url=urls[1], label_columns=(5, label_column))


#: Friendships among the streamers of one language. A label says, as True or False, whether a streamer is a
#: partner of Twitch, or streams for a mature audience.
TWITCH = {
    "twitch_de_partner": _on_twitch(
        "DE", 4, "c902fba11b4956a9241d9676149f15244c1ca03793ba51775e46ccb541c3095f"
    ),
    "twitch_de_mature": _on_twitch(
        "DE", 2, "600764f6f3bd37df268ca31bfff2dbb4625c34fb586f46b1704931779ce08dbb"
    ),
    "twitch_es_partner": _on_twitch(
        "ES", 4, "095d8fe82c25f9cc3c36be5b9da87908316bb7b8ab14f05df15c57eac977c99c"
    ),
    "twitch_es_mature": _on_twitch(
        "ES", 2, "476076140f013392155b2a3877c760c80fc2d0736b0a4a68eb9030e014b47216"
    ),
    "twitch_fr_partner": _on_twitch(
        "FR", 4, "2218eca4c2a6b8c07b109dfad30c0805f1238221c13d7ed512265b26060c99dc"
    ),
    "twitch_fr_mature": _on_twitch(
        "FR", 2, "13947c31959362be1085591cc3f5ec9938251131dc5dca4dda559ca925e6e510"
    ),
    "twitch_ptbr_partner": _on_twitch(
        "PTBR", 4, "715b190c3a3f884d658f3c7872c7ba3539d9e585056345ddb18eea4617bca85c"
    ),
    "twitch_ptbr_mature": _on_twitch(
        "PTBR", 2, "e620fd8a865b1759826b51a080b6d79a61e2d2115f0295b96a2923ed948edd45"
    ),
    "twitch_ru_partner": _on_twitch(
        "RU", 4, "84e1e5a5e0f11eba46397760f12429369e4a7477e121c2e1214cc1eedf5b4767"
    ),
    "twitch_ru_mature": _on_twitch(
        "RU", 2, "4c74eec24be84ebe4e1cef0489199a60f72aa045bed967e57b3b4d153aaa4f3f"
    ),
}

#: Graphs to train on, from the same corpus: each file's name there, its nodes, and its digest.
_TRAINING_FILES = (
    ("AS-oregon-2", 11_461, "afe466f1506fcd34cc0d682a2db9b054ed5748e177fc65327364c41d26c7eb4c"),
    ("bahamas", 219_856, "fa66364eb04debe4e91086908381c91e5c1527874d64e3d890b2ef9f780e0b6d"),
    (
        "BioGrid-Affinity-Capture-Rna",
        13_765,
        "b6ab55c0572c9bc0f26e3bc3238f8850efbe55af225a8be1d44cfcb24d436536",
    ),
    (
        "BioGrid-Arabidopsis-Thaliana-Columbia",
        10_417,
        "4a2255708eaabcb125fa365c3c1b91e0b6db65d106e51b82954515ff027e31b6",
    ),
    (
        "BioGrid-Caenorhabditis-Elegans",
        6_394,
        "70b6806b29fbc4ea1e13e04a308e11cff0c3a37493aeca83d3e365eb96a944d4",
    ),
    ("BioGrid-Chemicals", 33_266, "5c728a017ad34187b2ac951ec4288242b5043d51f3c9fa1037483370c32428e5"),
    ("BioGrid-Co-Fractionation", 11_017, "fd2b2802c22d8a33e8e5440cdb518da72cbb6001c54ba86dfeef2c5411f7540a"),
    (
        "BioGrid-Drosophila-Melanogaster",
        9_330,
        "4c4a6d879ca3ab92c94ceab94ac3b90a749158075c721ecdd290a1b06de5ddee",
    ),
    ("bitcoin-otc-positive", 5_573, "4210f1c5022906b5f2cbebb4959217ad8153ccfe47998a3fd58edef0727d2308"),
    ("boards_gender_1m", 4_134, "c6afa4298c16ab73a42dfd711e435c158ebe2dcdcd741fcb3a8e5d583dc9e07b"),
    ("ca-GrQc", 5_241, "a866c1a69ab4a06f1e9cfaeac2005c3875c297498638ddd38f266efb72da4613"),
    ("chess", 7_301, "c0f53209b3d68c3f07a0b007ea466fef8d427c1f4bf63c3a0717acf41cdc3709"),
    ("cit-HepTh", 27_769, "8c35a265185d842d66e91e647cde3f364e2d8fc67b97896c1f445a591c569693"),
    ("escorts", 16_730, "81fc5181923e2b42a2182c8bd6ad11c4723697d8b9b7913a03e6ca339b52013e"),
    ("EU-email-core", 986, "bac4d386ccf3b6cc8553865f271b14ffc4127b186fee363e3e0f7e1cbe60c407"),
    ("ingredients", 4_372, "6b04604e3fd845522451a2ddf91b1faca3dcc3bb5a83e089217881ab53873c9c"),
    ("iscas89-s38417", 9_500, "66172af958702b6e9c10ea71ed17b6d3fe11b8448a6e0c521e653a581c91bf5d"),
    ("JDK_dependency", 6_434, "6bcca014a3113e72c69fdd2e137b6d5a826e787934c388610e0ceae7ca87f8f2"),
    ("JUNG-javax", 6_120, "bf0a4670ae4c61085f7b7d98434a86215fc1a4f048457ff79a629acc9173ab35"),
    ("lederberg", 8_324, "b14ca71fc17e60ac3ec33b0e697bebafccc39f4f57f28ffa45dbf743d1e5c830"),
    ("location", 225_486, "b7f4ad2fe7da2acb38bb3dca686b8811b2d129b9d5f86d257e6b918301e7a6d5"),
    ("NZ_legal", 2_141, "399b291656d673e86c3037c14413de5b407213bacd0c7c7104fb01336a33c188"),
    ("ODLIS", 2_900, "8656df46f8041a9dc56d3b76551bb6cfcfc4eb607d26f073dbbf96135ca78616"),
    ("offshore", 278_877, "cf368dc48853afc53ce89f451a5295a1aafaabb79379cbfe7c6291f1595836b2"),
    ("openflights", 2_939, "50f85f2dfbdf03857c8fb673f6939afa8d3df00638ad5f5b3f22bf6e01259a2b"),
    ("Opsahl-socnet", 1_899, "24d89910ce8a009f5762bb95c268bf8d75321dc9fbf8bae1504ec6324438ba5c"),
    ("polblogs", 1_224, "95599cae874782125d719462c9675d8a8e1d71bd6a1f2a564a56e1a2f40f9be1"),
    ("pollination-carlinville", 1_500, "b677634eb1c6d989b7af1eaece15db180377f389524747ac561fa9e8812c63f8"),
    ("pollination-uk", 984, "0feb4a6d43303c0fb7e16bc736fab2d2da40eb19a824ebc34df083d8d8849ca9"),
    ("soc-hamsterster", 2_426, "69f1da09ed09df3819ce995d2bcdab8fb835cfba34ab170d1c7bae0b34aabc3f"),
    ("twittercrawl", 3_656, "8cffd60771dc6b8f72a0bbbc1e6994845b945a092922c5c6303852eec7a2e347"),
    ("ukroad", 12_378, "b65929ee42a336b682eebdd260d44574962391bb64ed2a8cdc8f48be81c852cf"),
    ("wikipedia-norm", 1_881, "56fd59b4477e077fc2a6f432757733ae33f2c149e76f3868f722a4d51b9eafc8"),
    ("zewail", 6_651, "916487535a062f161c7925ee048603e1c576f7dd3fc3b78ded614617fbf375e9"),
)
TRAINING = {name.lower().replace("-", "_"): _in_corpus(name, digest) for name, _, digest in _TRAINING_FILES}
TRAINING_NODES = {name: nodes for name, (_, nodes, _) in zip(TRAINING, _TRAINING_FILES, strict=True)}
CORPUS |= TRAINING | TWITCH
