"""What a learner has learned, as a file that holds no code.

Three kinds of file are read:

- from ``nolt train``: a dictionary of ``format_version``, ``learner``, ``features``,
  ``feature_options``, ``graphs``, ``imitated`` and ``state_dict``;
- from a run folder: the ``state_dict`` alone. The other keys lie in its ``_metadata``, which
  ``load_state_dict`` passes over. A file from before checkpoints had versions lacks them;
- a prior for scout, which has the key ``priors``.
"""

import copy
import io
import os
import pickle
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch.utils._pytree import tree_map_only

from nolt.agent.learner_checks import members
from nolt.core.errors import NoltError, warn_once
from nolt.core.installation import VERSION
from nolt.core.migrations import STORED_LEARNERS
from nolt.core.parts import PRETRAINED
from nolt.core.tensors import load_tensors
from nolt.runs.writing import replacing

FORMAT_VERSION = 1
_HEADER = ".nolt"  # The other keys of ``_metadata`` are the paths of modules, and none starts with a dot.
_WHAT_FITS = "checkpoint takes a learner.pt from nolt train or from a run folder, or a prior for scout."

#: A file's path, or what such a file holds.
Saved = str | os.PathLike[str] | Mapping[str, Any]

_OPTIMISERS = (torch.optim.Optimizer, torch.optim.lr_scheduler.LRScheduler)


class Mismatch(NoltError):
    """A checkpoint was made on other features, or its weights have other shapes."""


@dataclass(frozen=True)
class Checkpoint:
    """A ``state_dict`` or else a prior, with the learner's name and the features' names and options."""

    source: str
    state_dict: Mapping[str, Any] | None = None
    learner: str | None = None
    features: tuple[str, ...] | None = None
    options: Mapping[str, Any] | None = None
    #: The fingerprint of each graph on which it has been trained or validated, where that was recorded.
    graphs: tuple[str, ...] = ()
    #: Whether imitation has taught it.
    imitated: bool = False

    @classmethod
    def read(cls, saved: Saved) -> "Checkpoint":
        if not isinstance(saved, str | os.PathLike | Mapping):
            raise NoltError(f"checkpoint must be a file's path or a state_dict, not {saved!r:.80}.")
        source = "the checkpoint" if isinstance(saved, Mapping) else str(checkpoint_file(saved))
        stored = saved if isinstance(saved, Mapping) else read_tensors(Path(source))
        if not isinstance(stored, Mapping):
            raise NoltError(f"{source} holds a {type(stored).__name__}. {_WHAT_FITS}")
        if "priors" in stored and not isinstance(saved, Mapping):
            return cls(source, graphs=tuple(stored.get("graphs", ())))
        header = stored if "format_version" in stored else getattr(stored, "_metadata", {}).get(_HEADER, {})
        version, state = header.get("format_version", 0), header.get("state_dict", stored)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise NoltError(f"{source} has the newer format version {version}. Upgrade nolt.")
        if not isinstance(version, int) or not isinstance(state, Mapping):
            raise NoltError(f"{source} is damaged. {_WHAT_FITS}")
        learner, state = _upgraded(header.get("learner"), state)
        features = header.get("features")
        features = None if features is None else tuple(features)
        return cls(
            source,
            state,
            learner,
            features,
            header.get("feature_options"),
            tuple(header.get("graphs", ())),
            bool(header.get("imitated")),
        )

    def content(self) -> dict[str, Any]:
        """What its file holds, in the form that ``nolt train`` writes."""
        if self.state_dict is None:
            return read_tensors(Path(self.source)) | {"graphs": list(self.graphs)}
        return _header(self.learner, self.features or (), self.options, self.graphs) | {
            "state_dict": self.state_dict,
            "imitated": self.imitated,
        }

    def check_features(self, name: str, features: Sequence[str], options: Mapping[str, Any]) -> None:
        """Refuse features other than those that it was trained on."""
        self._refuse(self._other_features(features, options), name)

    def load_into(self, learner: torch.nn.Module, name: str) -> None:
        """Give a new learner this state. A prior goes to its constructor instead."""
        if self.state_dict is not None:
            self._refuse(self._load(self.state_dict, learner, name), name)

    def _refuse(self, fault: str | None, name: str) -> None:
        if fault and self.learner not in (None, name):
            raise NoltError(f"{self.source} holds {self.learner}, not {name}. Add learner={self.learner}.")
        if fault:
            raise Mismatch(
                f"{self.source} {fault}. Use the learner, options, features, reward and unit that it was "
                "trained with, or train it again."
            )

    def _other_features(self, features: Sequence[str], options: Mapping[str, Any]) -> str | None:
        if self.features not in (None, tuple(features)):
            return f"was trained on other features: {_difference(self.features or (), features)}"
        saved = (self.options or {}).items()
        changed = [f"features.{key}={value}" for key, value in saved if options.get(key, value) != value]
        return f"was trained with {_listed(changed)}" if changed else None

    @staticmethod
    def _load(state: Mapping[str, Any], learner: torch.nn.Module, name: str) -> str | None:
        """What kept the state from loading, if anything. A learner may rename the keys of old files."""
        try:
            missing, unexpected = learner.load_state_dict(state, strict=False)
        except (RuntimeError, LookupError, TypeError, AttributeError) as error:
            return (
                f"does not fit {name} with these features: {str(error).splitlines()[-1].strip().rstrip('.')}"
            )
        odd = sorted([*missing, *unexpected])
        return f"does not fit {name}: only one has {_listed(odd)}" if odd else None


def _upgraded(learner: str | None, state: Mapping[str, Any]) -> tuple[str | None, Mapping[str, Any]]:
    """A checkpoint of the former ``plain_htr`` or ``plain_linear``, as one of ``htr`` or ``linear``."""
    if learner == "plain_htr" and "_extra_state" in state:
        state = {**state, "history._extra_state": state["_extra_state"], "_extra_state": {"due": 0.0}}
    return STORED_LEARNERS.get(learner or "", learner), state


def labelled_state(
    learner: torch.nn.Module,
    name: str,
    features: Sequence[str],
    options: Mapping[str, Any] | None = None,
    graphs: Sequence[str] = (),
) -> dict[str, Any]:
    """The learner's ``state_dict``, which also tells a later :class:`Checkpoint` what it is."""
    state: Any = learner.state_dict()
    labelled: Any = OrderedDict(state)
    labelled._metadata = {
        **getattr(state, "_metadata", {}),
        _HEADER: _header(name, features, options, graphs),
    }
    return labelled


def checkpoint_file(path: str | os.PathLike[str]) -> Path:
    """The file itself, or the ``learner.pt`` of a folder. ``pretrained`` is the one that ships for gnn."""
    if path == PRETRAINED:
        return Path(__file__).parents[1] / "learners" / "gnn.pt"
    path = Path(path).expanduser()
    return path / "learner.pt" if path.is_dir() else path


def read_tensors(path: Path) -> Any:
    """What ``torch.save`` wrote, as long as it is tensors and plain values."""
    try:
        return load_tensors(path)
    except OSError as error:
        raise NoltError(f"Cannot read {path}: {error.strerror}. {_WHAT_FITS}") from None
    except pickle.UnpicklingError:
        raise NoltError(
            f"{path} is not a file of tensors and plain values, and nolt runs no pickled code. {_WHAT_FITS}"
        ) from None
    except Exception:  # torch.load raises many kinds
        raise NoltError(f"{path} is damaged, or no checkpoint. {_WHAT_FITS}") from None


def unloadable(state: Mapping[str, Any]) -> list[str]:
    """The keys whose values a checkpoint cannot give back, as they are not tensors or plain values."""

    def survives(value: Any) -> bool:
        try:
            torch.save(value, file := io.BytesIO())
            torch.load(io.BytesIO(file.getvalue()), weights_only=True)
        except Exception:  # pickling raises many kinds
            return False
        return True

    plain = (torch.Tensor, torch.nn.UninitializedParameter, torch.nn.UninitializedBuffer)
    return [key for key, value in state.items() if type(value) not in plain and not survives(value)]


def write_tensors(content: Mapping[str, Any], path: Path) -> None:
    """In one move, so that a kill leaves the old file or the new."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        torch.save(content, file)


def _header(
    learner: str | None, features: Sequence[str], options: Mapping[str, Any] | None, graphs: Sequence[str]
) -> dict[str, Any]:
    header = {
        "format_version": FORMAT_VERSION,
        "nolt_version": VERSION,
        "learner": learner,
        "graphs": list(graphs),
    }
    return header | {"features": list(features), "feature_options": options and dict(options)}


def _difference(saved: Sequence[str], here: Sequence[str]) -> str:
    """
    >>> _difference(["degree", "lost_reward"], ["degree", "x_0"])
    'only it has lost_reward; only this run has x_0'
    """
    sides = {"it": (saved, set(here)), "this run": (here, set(saved))}
    extra = {who: [name for name in names if name not in others] for who, (names, others) in sides.items()}
    found = [f"only {who} has {_listed(names)}" for who, names in extra.items() if names]
    return "; ".join(found) or "their order differs"


def _listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def optimiser_states(learner: torch.nn.Module) -> dict[str, Any]:
    """The states of a learner's optimisers and schedules, which its ``state_dict`` leaves out.

    They are on the CPU, and named after the attributes that hold them.
    """
    states = {key: value.state_dict() for key, value in members(learner) if isinstance(value, _OPTIMISERS)}
    return tree_map_only(torch.Tensor, lambda tensor: tensor.detach().cpu(), states)


def load_optimisers(learner: torch.nn.Module, states: Mapping[str, Any]) -> None:
    optimisers = {key: value for key, value in members(learner) if isinstance(value, _OPTIMISERS)}
    for key, state in states.items():
        try:
            if _shapes_differ(optimisers[key], state):
                raise ValueError
            optimisers[key].load_state_dict(copy.deepcopy(state))
        except (KeyError, ValueError):
            warn_once(
                f"{type(learner).__name__}.{key} starts afresh in each episode, since the constructor does "
                "not build it with the parameters that it had at the end of the last one."
            )


def _shapes_differ(optimiser: Any, state: Mapping[str, Any]) -> bool:
    """torch would notice only at the next step."""
    parameters = [weights for group in getattr(optimiser, "param_groups", ()) for weights in group["params"]]
    moments = (
        (place, state.get("state", {}).get(place, {}).get("exp_avg")) for place in range(len(parameters))
    )
    return any(moment is not None and moment.shape != parameters[place].shape for place, moment in moments)
