"""A training's folder: the best learner so far, the log of episodes, and all that resuming needs."""

import csv
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from nolt.agent.checkpoint import Checkpoint, Saved, read_tensors, write_tensors
from nolt.core.errors import NoltError
from nolt.runs.summary import RUN_FILES

FORMAT_VERSION = 1
COLUMNS = ("episode", "reward", "validation")
_WAY_OUT = "Choose another folder, or add overwrite=true to replace it."


@dataclass(repr=False)
class Training:
    """How far a training has come. It can be passed as ``checkpoint=``, where it stands for ``path``.

    Attributes:
        history: a row for each episode: its ``episode`` number, the ``reward`` that it earned and, where
            there was one, the mean reward in the ``validation`` after it. Episode 0 is the start.
        kept: the episode after which the learner in ``path`` was saved.
        latest: the learner's state after the last episode.
    """

    folder: Path
    settings: dict[str, str]
    history: list[dict[str, float]] = field(default_factory=list)
    kept: int = 0
    latest: Any = None

    @classmethod
    def open(cls, folder: Path, settings: dict[str, str], overwrite: bool = False) -> "Training":
        """The training that ``folder`` holds, or a new one. Only ``overwrite`` removes files."""
        file = folder / "training.pt"
        names = ("summary.json", "config.yaml", "training.csv", "prior", *RUN_FILES)
        held = [folder / name for name in names if (folder / name).exists()]
        if overwrite:
            for path in (*held, file):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        elif held and not file.exists():
            raise NoltError(f"{folder} holds a {held[0].name} that is not a training's. {_WAY_OUT}")
        if not file.exists():
            return cls(folder, settings)
        try:
            stored = read_tensors(file)
            version, saved = stored.pop("format_version"), stored["settings"]
        except (NoltError, LookupError, TypeError, AttributeError):
            raise NoltError(f"{file} is damaged, so the training cannot resume. {_WAY_OUT}") from None
        if version > FORMAT_VERSION:
            raise NoltError(f"{folder} holds a training from a newer version of nolt. {_WAY_OUT}")
        if changed := [key for key in settings if saved.get(key, settings[key]) != settings[key]]:
            raise NoltError(f"{folder} holds a training that differs in {', '.join(changed)}. {_WAY_OUT}")
        return cls(folder, **stored)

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

    def keep(self, learner: Saved, episode: int) -> None:
        saved = Checkpoint.read(learner)
        if saved.state_dict is None:
            write_tensors(read_tensors(Path(saved.source)), self.path)
        else:
            saved.save(self.path)
        self.kept = episode

    def save(self, config: dict[str, Any] | None) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        own = {key: getattr(self, key) for key in ("settings", "history", "kept", "latest")}
        write_tensors({"format_version": FORMAT_VERSION, **own}, self.folder / "training.pt")
        with (self.folder / "training.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(self.history)
        if config is not None:
            text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
            (self.folder / "config.yaml").write_text(text, encoding="utf-8")

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Training({self.episodes} episodes, of which {self.path} holds the learner after {self.kept})"
