"""Loading what torch and NumPy saved. Nothing pickled in it is ever run."""

import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError


def load_tensors(path: Path, instead: str) -> Any:
    """Tensors, plain containers and PyG's ``Data``. ``instead`` says what to save in place of all else."""
    import torch
    from torch_geometric.data import Data
    from torch_geometric.data.data import DataEdgeAttr, DataTensorAttr
    from torch_geometric.data.storage import GlobalStorage

    containers = [Data, DataEdgeAttr, DataTensorAttr, GlobalStorage]
    added = [kind for kind in containers if kind not in torch.serialization.get_safe_globals()]
    try:
        with torch.serialization.safe_globals(added), warnings.catch_warnings(action="ignore"):
            return torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError:
        raise NoltError(
            "it holds pickled objects other than tensors and a PyG Data, and loading those could run code. "
            f"Save torch.save({instead}, path) instead."
        ) from None
    except Exception as error:  # torch raises nearly anything on a damaged file.
        raise NoltError(f"it is no readable torch save ({str(error)[:100]}). Get a whole copy.") from None


def load_matrix(path: Path) -> np.ndarray:
    """The file's one array, or the one named ``x``."""
    saved = load_tensors(path, "data.x") if path.suffix.lower() in (".pt", ".pth") else _load_numpy(path)
    if isinstance(saved, dict):
        saved = next(iter(saved.values())) if len(saved) == 1 else saved.get("x")
    saved = getattr(saved, "x", saved)
    if hasattr(saved, "to_dense"):
        return saved.detach().to_dense().float().numpy()
    if not isinstance(saved, np.ndarray):
        raise NoltError("it holds no single array, and none named x. Save the vectors alone.")
    return saved


def _load_numpy(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            saved = np.load(file, allow_pickle=False)
            return saved if isinstance(saved, np.ndarray) else dict(saved)
    except Exception as error:  # as many kinds as torch
        reason = "it holds Python objects" if "pickle" in str(error) else str(error)[:100]
        raise NoltError(f"it is no plain NumPy save ({reason}). Save an array of numbers.") from None
