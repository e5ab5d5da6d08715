"""The folders in which OGB and PyG keep a data set. Each is read by its own package, and never written to."""

import contextlib
import io
import pickle
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.installation import install_hint
from nolt.io.parsed import Parsed

_MARKS = ("ind.*.graph", "edge.csv.gz", "data.npz", "triplet-type-list.csv.gz", "edge_index_dict.npz")
_PICKLED = ("x", "tx", "allx", "y", "ty", "ally", "graph")
_HARMLESS = {
    "numpy": {"ndarray", "dtype", "matrix", "_reconstruct", "scalar", "_frombuffer"},
    "scipy": {"csr_matrix", "csr_array"},
    "collections": {"defaultdict", "OrderedDict"},
    **{module: {"list", "object"} for module in ("builtins", "__builtin__")},
    **{module: {"_reconstructor"} for module in ("copyreg", "copy_reg")},
    "_codecs": {"encode"},
}


def raw_folder(folder: Path) -> Path | None:
    """Where the data set's raw files lie: in ``folder``, in its ``raw``, or in that of its one data set."""
    for places in ([folder], [folder / "raw"], sorted(folder.glob("*/raw"))):
        found = [place for place in places if any(any(place.glob(mark)) for mark in _MARKS)]
        if len(found) > 1:
            names = ", ".join(place.parent.name for place in found)
            raise NoltError(
                f"{folder} holds several data sets ({names}). Set graph.path to the folder of one."
            )
        if found:
            return found[0]
    return None


def read_folder(raw: Path) -> Parsed:
    """The labels and vectors are as the package gives them, gaps included."""
    try:
        return _read_planetoid(raw) if any(raw.glob(_MARKS[0])) else _read_ogb(raw)
    except NoltError as error:
        raise NoltError(f"Cannot read {raw}: {error}") from None
    except Exception as error:  # The packages raise nearly anything on a damaged file.
        raise NoltError(f"Cannot read {raw}: {str(error)[:200].rstrip('.')}. Get a whole copy.") from None


def _read_planetoid(raw: Path) -> Parsed:
    from torch_geometric.io import read_planetoid_data

    name, *others = (
        path.name.removeprefix("ind.").removesuffix(".graph") for path in sorted(raw.glob(_MARKS[0]))
    )
    if others:
        raise NoltError(f"it holds the files of {name} and of {others[0]}. Give each a folder of its own.")
    for part in _PICKLED:  # PyG would run whatever they name.
        with (raw / f"ind.{name}.{part}").open("rb") as file:
            _ArraysOnly(file, encoding="latin1").load()
    data = read_planetoid_data(str(raw), name)
    return _parsed(
        data.edge_index.numpy(), data.num_nodes, data.x.to_dense().numpy(), data.y.numpy(), "Planetoid"
    )


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> object:
        if name not in _HARMLESS.get(module.partition(".")[0], ()):
            raise NoltError(f"a file there holds a pickled {module}.{name}, and loading that could run code.")
        return super().find_class(module, name)


def _read_ogb(raw: Path) -> Parsed:
    if any(any(raw.glob(mark)) for mark in _MARKS[3:]):
        raise NoltError("it has several kinds of node. Load it with ogb, and pass data.to_homogeneous().")
    reader, binary = _ogb_reader(), (raw / "data.npz").exists()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        graphs = (reader.read_binary_graph_raw if binary else reader.read_csv_graph_raw)(str(raw))
    if len(graphs) != 1:
        raise NoltError(f"it holds {len(graphs):,} small graphs. Use a data set of one, such as ogbn-arxiv.")
    labels = None
    if (raw / "node-label.npz").exists():
        labels = np.load(raw / "node-label.npz")["node_label"]
    elif (raw / "node-label.csv.gz").exists():
        labels = np.genfromtxt(raw / "node-label.csv.gz", delimiter=",", ndmin=2)
    return _parsed(graphs[0]["edge_index"], graphs[0]["num_nodes"], graphs[0]["node_feat"], labels, "OGB")


def _ogb_reader() -> ModuleType:
    """As it is imported, ogb asks PyPI for its latest version, unless it cannot import ``outdated``."""
    hidden = "outdated" not in sys.modules
    sys.modules.setdefault("outdated", None)  # type: ignore[arg-type]
    try:
        from ogb.io import read_graph_raw
    except ImportError:
        raise NoltError(f"an OGB folder needs an optional package. {install_hint('ogb')}") from None
    finally:
        if hidden:
            del sys.modules["outdated"]
    return read_graph_raw


def _parsed(edges: np.ndarray, count: int, x: np.ndarray | None, y: np.ndarray | None, kind: str) -> Parsed:
    lengths = {len(values) for values in (x, y) if values is not None}
    if edges.min(initial=0) < 0 or edges.max(initial=0) >= count or lengths - {count}:
        raise NoltError("its edges, vectors and labels are not about the same nodes. Get a whole copy.")
    parsed = Parsed(edges[0], edges[1], np.arange(count), vectors=x, notes=[f"{kind} folder"])
    if y is not None and y.size == count:
        parsed.labels = y.ravel()
    elif y is not None:
        parsed.notes.append("its several labels for each node left out")
    return parsed
