"""Saves of NumPy, SciPy and PyG. Nothing pickled in them is ever run."""

import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.containers import from_edge_index
from nolt.graphs.graph import Graph
from nolt.graphs.objects import from_object
from nolt.graphs.readers.formats.saved_arrays import load_tensors
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed


def read_numpy(path: Path, options: Options) -> Parsed:
    """``scipy.sparse.save_npz``, or an array of edges or an adjacency matrix in ``.npy`` or ``.npz``."""
    from scipy.sparse import load_npz

    try:
        if not zipfile.is_zipfile(path):
            return _parsed(
                from_object(np.array(np.load(path, mmap_mode="r", allow_pickle=False)), directed=True)
            )
        with np.load(path, allow_pickle=False) as saved:
            if "format" in saved and "shape" in saved:
                limits.check_declared_nodes(int(saved["shape"].max()), 2 * saved["data"].size)
                matrix = load_npz(path)
                if hasattr(matrix, "check_format"):
                    matrix.check_format(full_check=True)
                return _parsed(from_object(matrix, directed=True))
            names = [
                name for name in saved if len(saved) == 1 or re.match("edges$|edge_?(index|list)|adj$", name)
            ]
            if len(names) != 1:
                raise NoltError(f"it holds the arrays {', '.join(saved)}. Save the edges as edge_index.")
            return _parsed(from_object(saved[names[0]], directed=True))
    except NoltError:
        raise
    except (ValueError, KeyError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        reason = "it holds Python objects" if re.search("pickle|objects", str(error)) else error
        raise NoltError(f"it is no plain NumPy or SciPy save ({reason}). Save arrays of numbers.") from None


def read_pyg(path: Path, options: Options) -> Parsed:
    """``torch.save`` of a ``Data``, its ``to_dict()``, a data set of one graph, or an ``edge_index``."""
    import torch
    from torch_geometric.data import Data

    saved = load_tensors(path, '{"edge_index": data.edge_index}')
    if isinstance(saved, tuple | list) and saved and (len(saved) == 1 or saved[1] is None):
        saved = saved[0]  # A data set is (data, slices, ...), without slices when it has one graph.
    if isinstance(saved, dict) and "edge_index" in saved:
        saved = Data.from_dict(saved)
    if isinstance(saved, Data):
        limits.check_declared_nodes(saved.num_nodes or 0, path.stat().st_size)
        label = None if options.label_column is None else str(options.label_column)
        return _parsed(from_object(saved, label, list(map(str, options.text_columns)) or None))
    if not isinstance(saved, torch.Tensor):
        raise NoltError("it holds no single graph. Save one Data object with torch.save(data, path).")
    if saved.shape == (2, 2) and not saved.is_floating_point():
        limits.check_declared_nodes(int(saved.max()), 4)
        return _parsed(from_edge_index(saved.numpy(), directed=True))
    limits.check_declared_nodes(min(saved.shape, default=0), path.stat().st_size)
    return _parsed(from_object(saved, directed=True))


def _parsed(graph: Graph) -> Parsed:
    source, target = (graph.directed_edges() if graph.directed else graph.edges()).T
    ids = graph.ids_of(np.arange(graph.num_nodes))
    return Parsed(source, target, ids, graph.labels, graph.texts, graph.vectors, both_ways=not graph.directed)
