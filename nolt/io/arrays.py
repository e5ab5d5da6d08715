"""What NumPy, SciPy and torch saved: graphs and vectors. Nothing pickled in them is ever run."""

import pickle
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from nolt.io import limits


def load_numpy_graph(path: Path) -> object:
    """A sparse matrix from ``save_npz``, or an array of edges or an adjacency matrix."""
    saved = _load_numpy(path)
    if not isinstance(saved, dict):
        return saved
    names = [name for name in saved if len(saved) == 1 or re.match("edges$|edge_?(index|list)|adj$", name)]
    if len(names) != 1:
        raise NoltError(f"it holds the arrays {', '.join(saved)}. Save the edges as edge_index.")
    return saved[names[0]]


def load_torch_graph(path: Path) -> object:
    """A ``Data``, its ``to_dict()``, the graph of a data set of one, an ``edge_index`` or a matrix."""
    import torch
    from torch_geometric.data import Data

    saved, room = _load_torch(path, '{"edge_index": data.edge_index}'), path.stat().st_size
    if isinstance(saved, tuple | list) and saved and (len(saved) == 1 or saved[1] is None):
        saved = saved[0]  # A data set is (data, slices, ...), without slices when it has one graph.
    if isinstance(saved, torch.Tensor):
        if saved.shape != (2, 2) or saved.is_floating_point():
            limits.check_declared_nodes(min(saved.shape, default=0), room)
            return saved
        saved = {"edge_index": saved}
    stores = [saved.to_dict() if isinstance(saved, Data) else saved]
    if isinstance(saved, dict):  # That of a HeteroData holds a dictionary for each kind of node and edge.
        stores += saved.values()
    graphs = [
        store for store in stores if isinstance(store, dict) and {"edge_index", "adj_t", "adj"} & set(store)
    ]
    if not graphs:
        raise NoltError("it holds no single graph. Save one Data object with torch.save(data, path).")
    for store in stores:
        if isinstance(store, dict):
            limits.check_declared_nodes(_declared_nodes(store), room)
    return saved


def _declared_nodes(store: Mapping[str, object]) -> int:
    import torch

    sizes = [count for count in [store.get("num_nodes")] if isinstance(count, int)]
    for name, value in store.items():
        if isinstance(value, torch.Tensor) and value.numel() and value.ndim:
            is_index = (
                name == "edge_index" and value.layout == torch.strided and not value.is_floating_point()
            )
            sizes.append(int(value.max()) + 1 if is_index else len(value))
    return max(sizes, default=0)


def load_vectors(path: Path, is_torch: bool, ids: np.ndarray) -> np.ndarray:
    """``float32[len(ids), d]`` from the file's one array, or the one named ``x``."""
    saved = _load_torch(path, "data.x") if is_torch else _load_numpy(path)
    if isinstance(saved, dict):
        saved = next(iter(saved.values())) if len(saved) == 1 else saved.get("x")
    saved = getattr(saved, "x", saved)
    if hasattr(saved, "detach"):
        saved = saved.detach().to_dense().float().numpy()
    if not isinstance(saved, np.ndarray):
        raise NoltError("it holds no single array, and none named x. Save the vectors alone.")
    if saved.dtype.kind not in "biuf" or saved.ndim not in (1, 2) or not saved.size:
        raise NoltError(
            f"it holds {saved.dtype} of shape {list(saved.shape)}. Save numbers of shape [nodes, columns]."
        )
    with np.errstate(over="ignore"):  # What is too large for float32 is reported as infinite.
        return saved.reshape(len(saved), -1)[_rows_of(ids, len(saved))].astype(np.float32)


def _rows_of(ids: np.ndarray, count: int) -> np.ndarray:
    """An array has no ids, so they must be numbers: of its rows, or in the order of its rows."""
    if ids.dtype.kind not in "iu":
        if not all(re.fullmatch(r"0|[1-9]\d{0,17}", str(node)) for node in ids.tolist()):
            raise NoltError(
                "the graph's nodes have names, so nothing says which row is whose. "
                "Save the vectors as a table whose first column holds the ids."
            )
        ids = ids.astype(np.int64)
    if count == len(ids):
        return np.argsort(np.argsort(ids))
    if ids.min() == 0 and count == ids.max() + 1:  # Nodes without an edge have rows too.
        return ids
    raise NoltError(
        f"it has {count:,} rows, and the graph has {len(ids):,} nodes, with ids from {ids.min()} to "
        f"{ids.max()}. Give one row for each node in the order of the ids, or a table with an id column."
    )


def _load_numpy(path: Path) -> object:
    """An array, a dictionary of arrays, or a sparse matrix."""
    try:
        if not zipfile.is_zipfile(path):
            # Mapping the file checks its size before memory is taken for the shape that it declares.
            return np.array(np.load(path, mmap_mode="r", allow_pickle=False))
        with np.load(path, allow_pickle=False) as saved:
            if "format" not in saved or "shape" not in saved:
                return dict(saved)
            limits.check_declared_nodes(int(saved["shape"].max()), 2 * saved["data"].size)
        from scipy.sparse import load_npz

        matrix = load_npz(path)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    except NoltError:
        raise
    except Exception as error:  # NumPy passes on whatever its zip and header parsers raise.
        reason = "it holds Python objects" if re.search("pickle|objects", str(error)) else str(error)[:100]
        raise NoltError(f"it is no plain NumPy or SciPy save ({reason}). Save arrays of numbers.") from None


def _load_torch(path: Path, instead: str) -> object:
    """Tensors, plain containers and PyG's ``Data``. ``instead`` says what to save in place of all else."""
    import torch
    from torch_geometric.data import Data
    from torch_geometric.data.data import DataEdgeAttr, DataTensorAttr
    from torch_geometric.data.storage import AttrType, GlobalStorage

    registered = torch.serialization.get_safe_globals()
    torch.serialization.clear_safe_globals()
    try:
        torch.serialization.add_safe_globals([kind for kind in registered if kind is not defaultdict])
        torch.serialization.add_safe_globals([Data, DataEdgeAttr, DataTensorAttr, GlobalStorage, AttrType])
        # A transform leaves a cache in the Data: a defaultdict, which torch's safe loader cannot fill.
        torch.serialization.add_safe_globals([(lambda *_: {}, "collections.defaultdict")])
        with warnings.catch_warnings(action="ignore"):
            return torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError:
        raise NoltError(
            "it holds pickled objects other than tensors and a PyG Data, and loading those could run code. "
            f"Save torch.save({instead}, path) instead."
        ) from None
    except Exception as error:  # torch raises nearly anything on a damaged file.
        raise NoltError(f"it is no readable torch save ({str(error)[:100]}). Get a whole copy.") from None
    finally:
        torch.serialization.clear_safe_globals()
        torch.serialization.add_safe_globals(registered)
