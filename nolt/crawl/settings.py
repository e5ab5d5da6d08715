"""The settings of a crawl or a review. The store keeps them, so a later run names only what changes."""

import functools
import json
import os
import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.parts import BUILT_IN, JOINED, PRETRAINED, SOURCES, build, factory, part, unbound
from nolt.crawl.seal import seal_of
from nolt.crawl.store.database import Database, EmptyStore, exists

PARTS = ("source", "learner", "features", "reward")
CHASES = ("includes", "all", "none")
#: The settings that carry over when a crawl's store is screened, or a review's is crawled.
_SHARED = ("source", "contact", "concurrency", "max_requests", "max_wait", "max_depth", "only", "is_foreign")
#: The settings that were chosen to go with one learner.
_OF_THE_LEARNER = ("features", "exploration", "checkpoint")
_SERVICES = ("https://api.github.com", "https://mastodon.social", "https://api.openalex.org")
_NOLT_TARGETS = {JOINED, *SOURCES.values(), *(path for group in BUILT_IN.values() for path in group.values())}


@dataclass
class CrawlSettings:
    """The keys of ``nolt crawl``, and the keywords of ``crawl()`` and ``Crawler``.

    A part (``source``, ``learner``, ``features`` or ``reward``) is a name, a class, a ``nolt.part`` or a
    config with a ``_target_``.
    """

    job: ClassVar[str] = "crawl"

    source: Any = None
    learner: Any = "scout"
    features: Any = None  # None is the learner's own.
    reward: Any = "new_nodes"
    exploration: dict[str, Any] = field(default_factory=dict)  # epsilon, decay and sample_first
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
            self.reward = as_config("reward", "target")  # A description is one of targets.
        self.only = [self.only] if isinstance(self.only, str) else self.only or None
        if isinstance(self.checkpoint, str | os.PathLike) and self.checkpoint != PRETRAINED:
            self.checkpoint = os.path.abspath(os.path.expanduser(self.checkpoint))

    @classmethod
    def going_on(cls, stored: Mapping[str, Any], given: Mapping[str, Any]) -> Self:
        """The ``stored`` settings, changed only where others are ``given``."""
        names = [each.name for each in fields(cls)]
        if unknown := sorted(given.keys() - set(names)):
            raise NoltError(f"There is no setting {unknown[0]}. The settings are: {', '.join(names)}.")
        kept = {key: value for key, value in stored.items() if key in names and key not in given}
        if "learner" in given and target_of(as_config("learner", given["learner"])) != target_of(
            stored.get("learner")
        ):
            kept = {key: value for key, value in kept.items() if key not in _OF_THE_LEARNER}
        if "reward" in given and target_of(as_config("reward", given["reward"])) != target_of(
            stored.get("reward")
        ):
            kept.pop("about", None)
        for key, value in kept.items():
            if isinstance(value, dict) and value.get("unsaved"):
                raise NoltError(
                    f"The store's {key} was {value['_target_']}, which nolt cannot build from the "
                    f"store alone. Give {key} again, or choose another."
                )
        return cls(**kept, **given)

    def part(self, group: str) -> Any:
        """One of the parts as a class with its options bound, or as whatever object was given."""
        chosen = getattr(self, group)
        return factory(group, chosen) if isinstance(chosen, dict) else chosen

    def make_source(self) -> Any:
        """The source, built; ``None`` if there is none, or it was a Python function."""
        if not self.source or (isinstance(self.source, dict) and "_target_" not in self.source):
            return None
        make = self.part("source")
        source = build(make if self.contact is None else functools.partial(make, contact=self.contact))
        if target_of(self.source) == SOURCES["openalex"] and isinstance(self.source, dict):
            self.source = as_config(
                "source", self.source | {"base_url": source.base_url}
            )  # wherever it came from
        return source

    def saved(self) -> dict[str, Any]:
        """As plain data. An object that cannot be built again is only named."""

        def name_only(value: Any) -> Any:
            if hasattr(value, "item"):  # a NumPy scalar
                return value.item()
            return {"_target_": _path_of(value), "unsaved": True}

        values = {each.name: getattr(self, each.name) for each in fields(self)}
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


def check_share(name: str, value: Any) -> float:
    if check_number(name, value, above=True) >= 1:
        raise NoltError(f"{name} must be a share between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def target_of(config: Any) -> str | None:
    """The ``_target_`` of a part's config, or the path of the class that stands in its place."""
    if config is None:
        return None
    return config.get("_target_") if isinstance(config, dict) else _path_of(config)


def as_config(group: str, chosen: Any) -> Any:
    """A part as a config with a ``_target_``, if one can say all of it; otherwise the part itself.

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
        if is_class and is_plain and pkgutil.resolve_name(_path_of(chosen)) is unbound(chosen):
            return {"_target_": _path_of(chosen), **dict(sorted(options.items()))}
    return chosen


def _path_of(value: Any) -> str:
    kind = unbound(value) if isinstance(value, functools.partial) else value
    kind = kind if hasattr(kind, "__qualname__") else type(kind)
    return f"{kind.__module__}.{kind.__qualname__}"


def stored_settings(path: str | Path | None, job: str) -> dict[str, Any]:
    """The settings with which the store at ``path`` goes on; empty if there is none yet.

    Beside them, ``is_barren`` says that it holds no answer, and ``is_foreign`` that they lack this
    user's seal.
    """
    if path is None or not exists(path):
        return {}
    try:
        with closing(Database(path, write=False)) as database:
            changes, is_barren = database.configurations(), database.is_barren()
    except EmptyStore:
        return {}
    own = [change for change in changes if change.job == job]
    settings: dict[str, Any] = {"is_barren": is_barren}
    for change, keys in [
        *((change, None) for change in own[-1:]),
        *((last, _SHARED) for last in changes[-1:]),
    ]:
        values = change.settings if change.seal == seal_of(change.settings) else _disarmed(change.settings)
        settings.pop("is_foreign", None)
        settings |= {key: value for key, value in values.items() if keys is None or key in keys}
    if job == "screen":  # It only ends a sitting, and costs nothing.
        settings.pop("budget", None)
    return settings


def _disarmed(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings from someone else's store may run none of their code, and send no token to their server."""
    safe = {key: value for key, value in settings.items() if key != "contact"}
    for key, value in safe.items():
        named = dict.fromkeys(_named_code(value))
        if foreign := [target for target in named if target not in _NOLT_TARGETS]:
            safe[key] = {"_target_": foreign[0], "unsaved": True}
    source = safe.get("source")
    if isinstance(source, dict) and source.get("_target_") in set(SOURCES.values()) - {SOURCES["demo"]}:
        safe["source"] = {key: value for key, value in source.items() if key != "token_env"}
        if source.get("base_url") not in _SERVICES:
            safe["source"]["token_env"] = None
    return safe | {"is_foreign": True}


def _named_code(value: Any) -> Iterator[str]:
    """The classes and the models that a config would load."""
    if isinstance(value, dict):
        yield from (str(value[key]) for key in ("_target_", "encoder") if value.get(key))
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _named_code(inner)


def with_target(keywords: dict[str, Any]) -> dict[str, Any]:
    """In Python, ``target=RULE`` is short for the reward ``target`` with that rule."""
    given = dict(keywords)
    reward, rule = given.pop("reward", None), given.pop("target", None)
    if rule is None:
        return given if reward is None else given | {"reward": reward}
    if reward not in (None, "target"):
        raise NoltError("A target rule makes the reward 'target'. Leave out either reward or target.")
    return given | {"reward": part("reward", "target", label=rule)}
