"""Examples for imitation: candidates that were on offer together, with the true reward of each."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from nolt.runs.writing import replacing

#: The arrays of one example by name. All have as many candidates, and all are joined along their first axis.
Example = dict[str, np.ndarray]
#: What an example tells of each candidate. The rest of it is the features.
LABELS = ("reward", "opened", "weight", "emphasis")
_BATCH_KEYS = ("x", "edge_index", "edge_attr", "batch", "ptr", "n_id")
_LARGEST_IN_HALF = 64  # Up to this size, float16 changes a value by 0.03 at most.


class Examples(Dataset[tuple[Any, torch.Tensor]]):
    """Pairs of ``(candidates, true_rewards)``, as :func:`nolt.examples` gives them.

    ``candidates`` is what a learner's ``forward`` takes: ``[20, dim]`` rows, or a PyG ``Batch`` of 20
    subgraphs. ``true_rewards`` is ``[20]``. Rows suit any ``DataLoader``; for subgraphs, pass it
    ``collate_fn=Examples.collate``.

    Attributes:
        names: of the columns.
    """

    def __init__(self, examples: Iterable[Example], names: Sequence[str] = ()) -> None:
        self.examples, self.names = list(examples), tuple(names)

    def __len__(self) -> int:
        return len(self.examples)

    def __getitem__(self, index: int) -> tuple[Any, torch.Tensor]:
        candidates, labels = self.batch([index])
        return candidates, labels["reward"][0]

    def batch(self, indices: Sequence[int], device: Any = "cpu") -> tuple[Any, dict[str, torch.Tensor]]:
        """These examples' candidates end to end, and each of ``LABELS`` as ``[examples, candidates]``."""
        chosen = [self.examples[index] for index in indices]
        arrays = {key: np.concatenate([example[key] for example in chosen]) for key in chosen[0]}
        labels = {key: torch.from_numpy(arrays.pop(key)).to(device).view(len(chosen), -1) for key in LABELS}
        if "sizes" not in arrays:
            return torch.from_numpy(arrays["rows"]).to(device).float(), labels
        return _as_subgraphs(arrays, device), labels

    @staticmethod
    def collate(pairs: Sequence[tuple[Any, torch.Tensor]]) -> tuple[Any, torch.Tensor]:
        """All candidates end to end, for one ``forward``, and their rewards as ``[examples, 20]``."""
        rewards = torch.stack([reward for _, reward in pairs])
        if isinstance(pairs[0][0], torch.Tensor):
            return torch.cat([rows for rows, _ in pairs]), rewards
        parts = [as_arrays(batch) for batch, _ in pairs]
        arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return _as_subgraphs(arrays, "cpu"), rewards


def as_arrays(candidates: Any) -> Example:
    """Rows or subgraphs in little memory. Each subgraph numbers its own nodes from 0."""
    if isinstance(candidates, torch.Tensor):
        return {"rows": _compact(candidates)}
    ptr, edges = candidates.ptr.numpy(), candidates.edge_index.numpy().T
    owners = candidates.batch.numpy()[edges[:, 0]]
    further = {key: _compact(value) for key, value in candidates.items() if key not in _BATCH_KEYS}
    return further | {
        "x": _compact(candidates.x),
        "edge_attr": _compact(candidates.edge_attr),
        "edges": (edges - ptr[owners, None]).astype(np.min_scalar_type(np.diff(ptr).max())),
        "sizes": np.column_stack([np.diff(ptr), np.bincount(owners, minlength=len(ptr) - 1)]),
    }


def _compact(values: torch.Tensor) -> np.ndarray:
    is_small = not values.numel() or values.abs().max() <= _LARGEST_IN_HALF
    return (values.half() if is_small else values.float()).numpy(force=True)


def _as_subgraphs(arrays: Example, device: Any) -> Any:
    from nolt.features.batches import make_batch

    sizes, edges = arrays.pop("sizes"), arrays.pop("edges")
    ptr, edge_ptr = (np.append(0, np.cumsum(counts)) for counts in sizes.T)
    edge_index = torch.from_numpy(np.ascontiguousarray(edges.T) + np.repeat(ptr[:-1], sizes[:, 1])).to(device)
    tensors = {key: torch.from_numpy(array).to(device).float() for key, array in arrays.items()}
    return make_batch(tensors.pop("x"), edge_index, tensors.pop("edge_attr"), ptr, edge_ptr).update(tensors)


def write_examples(path: Path, examples: Sequence[Example]) -> None:
    arrays: dict[str, Any] = {}
    for key in examples[0] if examples else ():
        arrays[key] = np.concatenate([example[key] for example in examples])
        arrays[f"{key} ends"] = np.cumsum([len(example[key]) for example in examples])
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_examples(path: Path) -> list[Example]:
    with np.load(path) as saved:
        keys = [key for key in saved.files if not key.endswith(" ends")]
        columns = [np.split(saved[key], saved[f"{key} ends"][:-1]) for key in keys]
    return [dict(zip(keys, arrays, strict=True)) for arrays in zip(*columns, strict=True)]
