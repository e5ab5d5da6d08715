"""The settings of a crawl or a review. The store keeps them, so a later run names only what changes."""

import functools
import json
import os
import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.parts import BUILT_IN, JOINED, PRETRAINED, SOURCES, build, part, path_of, unbound
from nolt.crawl.seal import trusted_settings
from nolt.crawl.store.database import Database, peek
from nolt.settings import Exploration, JobSettings
from nolt.sources.paged_source import PagedSource

PARTS = ("source", "learner", "features", "reward")
CHASES = ("includes", "all", "none")
#: The settings that carry over when a crawl's store is screened, or a review's is crawled.
_SHARED = (
    "source",
    "contact",
    "concurrency",
    "max_requests",
    "max_wait",
    "max_depth",
    "only",
    "is_untrusted",
)
#: The settings that were chosen to go with one learner.
_OF_THE_LEARNER = ("features", "exploration", "checkpoint")


@dataclass
class CrawlSettings(JobSettings):
    """The keys of ``nolt crawl``, and the keywords of ``crawl()`` and ``Crawler``.

    A part (``source``, ``learner``, ``features`` or ``reward``) is a name, a class, a ``nolt.part`` or a
    config with a ``_target_``.
    """

    job: ClassVar[str] = "crawl"

    source: Any = None
    learner: Any = "scout"
    features: Any = None  # None is the learner's own.
    reward: Any = "new_nodes"
    exploration: Exploration = field(default_factory=Exploration)  # None is the learner's own.
    checkpoint: str | None = None  # a learner.pt to start from
    seed: int = 0  # of the learner's random choices
    horizon: int = 1000  # Random probes become rarer over this many steps, whatever the budget is.
    text: Any = None  # the attributes that make up a node's text; None is the source's own
    about: str | None = None  # a description of the nodes that you are looking for
    per_request: bool | None = None  # Teach reward per request. None does so if max_requests is set.

    unit: str = "node"  # what the budget counts: whole nodes, or with "request" single pages
    budget: int | None = 1000  # over the store's whole life
    max_requests: int | None = None  # a second limit, on HTTP requests
    max_neighbors: Any = "auto"  # the most that is read of one list; None is no cap
    max_wait: float = 90_000.0  # A rate-limit wait of more seconds ends the run.
    concurrency: int | None = None  # requests in flight; None is the source's own
    contact: str | None = None  # your e-mail address or page, for the User-Agent

    max_depth: int | None = None  # 2 queries only the seeds and their neighbours.
    only: Any = None  # a rule such as followers<5000, or a list of rules, that a node must meet to be queried

    def __post_init__(self) -> None:
        for name in ("budget", "max_requests", "concurrency", "max_depth"):
            if getattr(self, name) is not None:
                check_int(name, getattr(self, name), 1)
        if self.max_neighbors not in ("auto", None):
            check_int("max_neighbors", self.max_neighbors, 1)
        check_int("seed", self.seed, 0)
        check_int("horizon", self.horizon, 1)
        check_number("max_wait", self.max_wait, high=1e9)
        for group in PARTS:
            setattr(self, group, as_config(group, getattr(self, group)))
        if self.about and target_of(self.reward) == BUILT_IN["reward"]["new_nodes"]:
            self.reward = as_config("reward", "target")  # A description says what the targets are.
        self.only = [self.only] if isinstance(self.only, str) else self.only or None
        # A later run may start in another folder, so the store keeps an absolute path.
        if isinstance(self.checkpoint, str | os.PathLike) and self.checkpoint != PRETRAINED:
            self.checkpoint = os.path.abspath(os.path.expanduser(self.checkpoint))

    @classmethod
    def going_on(cls, stored: Mapping[str, Any], given: Mapping[str, Any]) -> Self:
        """The ``stored`` settings, changed only where others are ``given``."""

        def is_replaced(group: str) -> bool:
            return group in given and target_of(as_config(group, given[group])) != target_of(
                stored.get(group)
            )

        kept = {key: value for key, value in stored.items() if key in cls.keywords() and key not in given}
        if is_replaced("learner"):
            kept = {key: value for key, value in kept.items() if key not in _OF_THE_LEARNER}
        if is_replaced("reward"):
            kept.pop("about", None)
        for key, value in kept.items():
            if isinstance(value, dict) and value.get("unsaved"):
                raise NoltError(
                    f"The store's {key} was {value['_target_']}, which nolt cannot build from the "
                    f"store alone. Give {key} again, or choose another."
                )
        return cls.of({**kept, **given})

    def make_source(self) -> PagedSource | None:
        """The source, built; ``None`` if there is none, or it was a Python function."""
        if not self.source or (isinstance(self.source, dict) and "_target_" not in self.source):
            return None
        make = self.part("source")
        source = build(make if self.contact is None else functools.partial(make, contact=self.contact))
        if target_of(self.source) == SOURCES["openalex"] and isinstance(self.source, dict):
            # The address may have come from the environment, which a later run may lack.
            self.source = as_config("source", self.source | {"base_url": source.base_url})
        return source

    def saved(self) -> dict[str, Any]:
        """The settings as JSON data. An object that cannot be built again is marked ``unsaved``."""

        def name_only(value: Any) -> Any:
            if hasattr(value, "item"):  # a NumPy scalar
                return value.item()
            return {"_target_": path_of(value), "unsaved": True}

        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        values["exploration"] = {
            key: value for key, value in vars(self.exploration).items() if value is not None
        }
        for group in PARTS:
            if not isinstance(values[group], dict | None):
                values[group] = name_only(values[group])
        if not isinstance(self.checkpoint, str | None):
            values["checkpoint"] = {"_target_": "a state_dict", "unsaved": True}
        return dict(json.loads(json.dumps(values, default=name_only)))


@dataclass
class ReviewSettings(CrawlSettings):
    """The keys of ``nolt screen``, and the keywords of ``Review``."""

    job: ClassVar[str] = "screen"

    reward: Any = "target"
    budget: int | None = 10_000  # The command ends once the review has this many decisions.
    chase: str | None = None  # includes, all or none; None is includes for a search, and all for seeds alone
    recall: float = 0.95  # the share of the relevant records that the stopping test asks for
    confidence: float = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share("recall", self.recall)
        check_share("confidence", self.confidence)
        if self.chase is not None:
            check_choice("chase", self.chase, CHASES)


def check_share(name: str, value: float) -> float:
    if check_number(name, value, above=True) >= 1:
        raise NoltError(f"{name} must be a share between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def target_of(config: Any) -> str | None:
    """The ``_target_`` of a part's config, or the path of the class that stands in its place."""
    if config is None:
        return None
    return config.get("_target_") if isinstance(config, dict) else path_of(config)


def as_config(group: str, chosen: Any) -> Any:
    """A part as a config with a ``_target_``, if a config can rebuild it; otherwise the part itself.

    >>> from nolt import part
    >>> as_config("reward", part("reward", "target", label="age>3"))
    {'_target_': 'nolt.rewards.Target', 'label': 'age>3'}
    """
    if isinstance(chosen, str):
        known = SOURCES if group == "source" else BUILT_IN[group]
        return {"_target_": known[check_choice(group, chosen, known)]}
    if group == "features" and isinstance(chosen, list | tuple) and all(isinstance(n, str) for n in chosen):
        return {"_target_": JOINED} | {name: as_config(group, name) | {"_partial_": True} for name in chosen}
    if isinstance(chosen, Mapping):
        return dict(sorted(chosen.items())) if chosen.get("_target_") != JOINED else dict(chosen)
    options = getattr(chosen, "keywords", {})
    with suppress(ImportError, AttributeError, TypeError, ValueError):
        is_class = isinstance(unbound(chosen), type) and not getattr(chosen, "args", ())
        is_plain = json.loads(json.dumps(options)) == options
        if is_class and is_plain and pkgutil.resolve_name(path_of(chosen)) is unbound(chosen):
            return {"_target_": path_of(chosen), **dict(sorted(options.items()))}
    return chosen


def stored_settings(path: str | Path | None, job: str) -> dict[str, Any]:
    """The settings with which the store at ``path`` goes on; empty if there is no store yet.

    Two further keys describe the store: ``has_no_answers``, and ``is_untrusted`` if this user did not write
    the settings.
    """

    def read(database: Database) -> dict[str, Any]:
        changes = database.configurations()
        settings: dict[str, Any] = {"has_no_answers": database.has_no_answers()}
        if same_job := [change for change in changes if change.job == job]:
            settings |= trusted_settings(same_job[-1])
        if changes:
            settings |= {key: value for key, value in trusted_settings(changes[-1]).items() if key in _SHARED}
        if job == "screen":  # A review's budget only ends one sitting, so it is not kept.
            settings.pop("budget", None)
        return settings

    return peek(path, read) or {}


def with_target(keywords: dict[str, Any]) -> dict[str, Any]:
    """In Python, ``target=RULE`` is short for the reward ``target`` with that rule."""
    given = dict(keywords)
    reward, rule = given.pop("reward", None), given.pop("target", None)
    if rule is None:
        return given if reward is None else given | {"reward": reward}
    if reward not in (None, "target"):
        raise NoltError("A target rule makes the reward 'target'. Leave out either reward or target.")
    return given | {"reward": part("reward", "target", label=rule)}
