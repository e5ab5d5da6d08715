"""A stand-in for a CUDA device. It computes on the CPU, so unlike ``meta`` it has values to compare.

It refuses to mix host and device tensors, and records each upload and each call that would make the
host wait for a real device.
"""

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

CUDA = torch.device("cuda", 0)
_PLACE = {"device": CUDA, "is_cuda": True, "is_cpu": False}
# Operators that read a value back, size their result by values, or check a solver's status on the host.
_WAITING = {
    *("_local_scalar_dense", "item", "is_nonzero", "equal", "allclose", "nonzero", "masked_select"),
    *("_unique2", "unique_dim", "unique_consecutive", "bincount", "histc", "repeat_interleave"),
    *("_linalg_check_errors", "linalg_pinv", "_linalg_svd", "_linalg_eigh", "linalg_eig", "linalg_lstsq"),
    *("linalg_solve", "linalg_inv", "linalg_cholesky", "linalg_lu_factor", "linalg_eigh", "linalg_svd"),
}


def on_device(tensor):
    return tensor.__dict__.get("pretends", False)


def _tensors(*things):
    return [leaf for leaf in tree_leaves(things) if isinstance(leaf, torch.Tensor)]


def _marked(result):
    for tensor in _tensors(result):
        tensor.pretends = True
    return result


class _Operators(TorchDispatchMode):
    def __init__(self, waits):
        super().__init__()
        self.waits = waits

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        name = func.overloadpacket.__name__
        masked = name == "index" and any(index.dtype == torch.bool for index in _tensors(args[1]))
        if name in _WAITING or masked:
            self.waits.append(name)
        return func(*args, **kwargs or {})


class PretendCuda(TorchFunctionMode):
    """``waits`` names the calls that waited, ``uploads`` counts transfers, and ``sent`` their numbers."""

    def __init__(self):
        super().__init__()
        self.waits, self.sent, self.uploads = [], 0, 0

    def __torch_function__(self, func, types, args=(), kwargs=None):
        name, kwargs = func.__name__, dict(kwargs or {})
        if name == "__get__" and on_device(args[0]) and func.__self__.__name__ in _PLACE:
            return _PLACE[func.__self__.__name__]
        if name == "_has_compatible_shallow_copy_type":  # Module.to moves a parameter by these two calls
            return func(*args)
        if name == "__set__" and func.__self__.__name__ == "data":
            args[0].pretends = on_device(args[1])
            return func(*args)
        if name in ("to", "cpu"):
            return self._move(args[0], *(args[1:] if name == "to" else ["cpu"]), **kwargs)
        if kwargs.get("device") is not None and torch.device(kwargs["device"]).type == "cuda":
            made = func(*args, **kwargs | {"device": "cpu"})
            return self._move(made, CUDA) if name in ("tensor", "as_tensor") else _marked(made)
        given = _tensors(args, kwargs)
        if not any(map(on_device, given)):
            return func(*args, **kwargs)
        if any(tensor.dim() and not on_device(tensor) for tensor in given):
            raise RuntimeError(f"{name} was given tensors on two devices")
        if name == "__array__" or (name == "numpy" and not kwargs.get("force")):
            raise TypeError("a device tensor has no NumPy view")
        if name in ("numpy", "tolist"):
            self.waits.append(name)
            return func(args[0].clone(), **kwargs)
        if name == "new_tensor":
            return self._move(func(*args, **kwargs), CUDA)
        with _Operators(self.waits):
            return _marked(func(*args, **kwargs))

    def _move(self, tensor, *args, **kwargs):
        device, dtype, non_blocking, _ = torch._C._nn._parse_to(*args, **kwargs)
        if args and isinstance(args[0], torch.Tensor) and on_device(args[0]):
            device = CUDA
        there = on_device(tensor) if device is None else device.type == "cuda"
        crosses = there != on_device(tensor)
        if crosses and not (there and non_blocking):
            self.waits.append("upload" if there else "download")
        self.sent += tensor.numel() if crosses and there else 0
        self.uploads += crosses and there
        moved = tensor.to(dtype or tensor.dtype, copy=crosses)
        return _marked(moved) if there else moved
