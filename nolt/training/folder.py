"""A training's folder: the best learner so far, the log of episodes, and all that resuming needs."""

import csv
import itertools
import logging
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch
import yaml

from nolt.agent.checkpoint import Checkpoint, Saved, read_tensors, write_tensors
from nolt.core.errors import NoltError
from nolt.runs.provenance import WAY_OUT, Provenance
from nolt.runs.summary import RUN_FILES
from nolt.runs.writing import replacing, write_text
from nolt.training.imitation import is_whole_round

log = logging.getLogger("nolt")
FORMAT_VERSION = 3
COLUMNS = ("episode", "reward", "validation", "validation_worst")
_CODE = ("own_code", "version", "package")
_PROGRESS = ("history", "kept", "latest", "optimisers", "whole", "learner", "before_end")


@dataclass(repr=False)
class Training:
    """How far a training has come. It can be passed as ``checkpoint=``, where it stands for ``path``.

    Attributes:
        history: a row for each episode: its ``episode`` number, the ``reward`` that it earned and, where
            there was one, the mean reward in the ``validation`` after it. Episode 0 is the start.
        kept: the episode after which the learner in ``path`` was saved.
        latest, optimisers: the state of the learner, and of its optimisers, after the last episode.
        whole: that learner with all its attributes, pickled behind a seal.
        learner: the content of ``path``.
        before_end: ``kept`` and ``learner`` as they were before a last validation that was off schedule.
    """

    folder: Path
    provenance: Provenance
    history: list[dict[str, float]] = field(default_factory=list)
    kept: int = 0
    latest: dict[str, Any] | None = None
    optimisers: dict[str, Any] | None = None
    whole: list[torch.Tensor] | None = None
    learner: dict[str, Any] | None = None
    before_end: tuple[int, dict[str, Any] | None] | None = None

    @classmethod
    def open(cls, folder: Path, provenance: Provenance, overwrite: bool = False) -> "Training":
        """The training that ``folder`` holds, or a new one. Only ``overwrite`` removes files."""
        file = folder / "training.pt"
        names = ("summary.json", "config.yaml", "training.csv", "prior", "imitation", *RUN_FILES)
        existing = [folder / name for name in names if (folder / name).exists()]
        if overwrite:
            for path in (*existing, file):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        elif existing and not file.exists():
            raise NoltError(f"{folder} holds a {existing[0].name} that is not a training's. {WAY_OUT}")
        if not file.exists():
            return cls(folder, provenance)
        try:
            stored = read_tensors(file)
            version, settings = stored["format_version"], stored["settings"]
        except (NoltError, LookupError, TypeError, AttributeError):
            raise NoltError(f"{file} is damaged, so the training cannot resume. {WAY_OUT}") from None
        if version > FORMAT_VERSION:
            raise NoltError(f"{folder} holds a training from a newer version of nolt. {WAY_OUT}")
        if version < 3:  # It was made by practice, without a suite.
            settings |= dict.fromkeys(("method", "suite"), "")
        settings = {key: settings.get(key, now) for key, now in provenance.settings.items()}
        earlier = Provenance(settings, [], *(stored.get(key) for key in _CODE))
        provenance.require_same(earlier, f"{folder} holds a training", "that differs in")
        if earlier.version != provenance.version:
            log.warning("Another release of nolt began this training. Add overwrite=true to start it afresh.")
        training = cls(folder, provenance, **{key: stored[key] for key in _PROGRESS if key in stored})
        if version == 1 and training.kept:
            training.learner = training._learner_of_version_1()
        return training

    def _learner_of_version_1(self) -> dict[str, Any]:
        """Only ``learner.pt`` held it, unless it is the latest."""
        if self.path.exists():
            return read_tensors(self.path)
        if self.kept != self.episodes or self.latest is None:
            raise NoltError(f"{self.path} is missing, and nothing else holds that learner. {WAY_OUT}")
        return Checkpoint.read(self.latest).content()

    @property
    def path(self) -> Path:
        return self.folder / "learner.pt"

    @property
    def episodes(self) -> int:
        return int(self.history[-1]["episode"]) if self.history else 0

    @property
    def validation(self) -> dict[int, float]:
        """The mean reward of each validation, by the episode that it followed."""
        return {int(row["episode"]): row["validation"] for row in self.history if "validation" in row}

    def keep(self, learner: Saved, episode: int, graphs: Iterable[str] = ()) -> None:
        saved = Checkpoint.read(learner)
        self.learner = replace(saved, graphs=tuple(sorted({*saved.graphs, *graphs}))).content()
        self.kept = episode

    def reopen(self) -> None:
        """Take back a validation that was made only because the training ended there."""
        if self.before_end is not None:
            self.kept, self.learner = self.before_end
            row, self.before_end = self.history.pop(), None
            # A round of imitation has no reward. One that was cut short is made again with more episodes.
            if "reward" in row or is_whole_round(int(row["episode"])):
                self.history.append(
                    {key: value for key, value in row.items() if not key.startswith("validation")}
                )

    def save(self, config: dict[str, Any] | None) -> None:
        """``training.pt`` comes first, since the other files can be made again from it."""
        stored = {"format_version": FORMAT_VERSION, "settings": self.provenance.settings}
        stored |= {key: getattr(self.provenance.to_store(), key) for key in _CODE}
        write_tensors(stored | {key: getattr(self, key) for key in _PROGRESS}, self.folder / "training.pt")
        if self.learner is not None:
            write_tensors(self.learner, self.path)
        with replacing(self.folder / "training.csv") as scratch, scratch.open("w", newline="") as file:
            writer = csv.DictWriter(
                file, list(dict.fromkeys(itertools.chain(COLUMNS, *self.history))), lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows(self.history)
        if config is not None:
            write_text(
                self.folder / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
            )

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Training({self.episodes} episodes, of which {self.path} holds the learner after {self.kept})"
