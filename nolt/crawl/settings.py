"""What decides a crawl's choices, and the arguments that the entry points share."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from nolt.agent.checkpoint import Mismatch
from nolt.agent.strategy import Strategy
from nolt.core.answers import Listing
from nolt.core.errors import NoltError, check_int
from nolt.core.pages import NodeId, Record
from nolt.core.parts import Part, part
from nolt.crawl.scope import Scope
from nolt.crawl.target import Target
from nolt.oracles.function import node_id, read_neighbors
from nolt.rewards import kind_of

HORIZON = 1000
#: The attributes that ``about`` is compared with, where neither the user nor the source names any.
USUAL_TEXT = ("title", "name", "abstract", "description", "summary", "bio", "text")


@dataclass(frozen=True)
class Settings:
    """A crawl's learner is a function of these and of the store's log.

    Attributes:
        horizon: the ``budget`` that the learner and its exploration are told. It is not the crawl's own
            budget, so that extending a crawl changes no choice.
        lists, directed, length_fields, page_size: the source's.
        counts: the attributes that are offered to the learner; ``None`` finds them in the data.
        text: the attributes that make up a node's text.
        by_hand: the user says which nodes are targets.
        screens: they do so apart from reading the nodes' lists.
    """

    strategy: Strategy
    seed: int = 0
    horizon: int = HORIZON
    lists: tuple[str, ...] = ("out",)
    directed: bool = False
    length_fields: Mapping[str, str] = field(default_factory=dict)
    page_size: int | None = None
    counts: tuple[str, ...] | None = None
    text: tuple[str, ...] = ()
    by_hand: bool = False
    scope: Scope = field(default_factory=Scope)
    screens: bool = False

    def __post_init__(self) -> None:
        """Refuse what cannot crawl, before a store is made or a request sent."""
        check_int("seed", self.seed, 0)
        check_int("horizon", self.horizon, 1)
        listing = Listing(self.sides, has_text=bool(self.text))
        with suppress(Mismatch):  # A checkpoint may be meant for counts that only the first answer brings.
            self.strategy.trainer([0], budget=self.horizon, listing=listing)
        if self.seeks_targets and self.rule is None and not (self.by_hand or self.strategy.about):
            raise NoltError(
                "reward=target needs a rule for what a target is, such as reward.label=topic=Physics "
                "(in Python, target='topic=Physics'), or a description in about=. To judge nodes yourself, "
                "use nolt screen, or give a Crawler text=."
            )

    @property
    def seeks_targets(self) -> bool:
        return kind_of(self.strategy.make_reward()) == "target"

    @property
    def rule(self) -> Target | None:
        label = getattr(self.strategy.make_reward(), "label", None) if self.seeks_targets else None
        return None if label is None else Target(label)

    @property
    def sides(self) -> tuple[str, ...]:
        """The learner's names for ``lists``."""
        return self.lists if self.directed or len(self.lists) > 1 else ("both",)


def make_strategy(
    learner: Part,
    features: Part | None,
    reward: Part | None,
    target: str | None,
    per_request: bool = False,
    unit: str = "node",
    about: str | None = None,
    checkpoint: str | Path | None = None,
) -> Strategy:
    if target is not None:
        if reward not in (None, "target"):
            raise NoltError("A target rule makes the reward 'target'. Leave out either reward or target.")
        reward = part("reward", "target", label=target)
    reward = reward or ("target" if about else "new_nodes")
    return Strategy(
        learner, features, reward, per_cost=per_request, unit=unit, about=about, checkpoint=checkpoint
    )


def text_names(given: Any, strategy: Strategy, usual: Sequence[str] = ()) -> tuple[str, ...]:
    """The attributes with a node's text: those ``given``, or else the ``usual`` ones where text helps.

    It helps with a description or with verdicts. Under a rule, listings tell the labels themselves.
    """
    if given is None:
        reward = strategy.make_reward()
        judged = kind_of(reward) == "target" and getattr(reward, "label", None) is None
        if usual and (judged or strategy.about):
            return tuple(dict.fromkeys([*usual, "text"]))
        return USUAL_TEXT if strategy.about else ()
    given = [given] if isinstance(given, str) else given
    if not isinstance(given, Sequence) or not all(isinstance(name, str) for name in given):
        raise NoltError(f"text must name attributes, as in text=[title,abstract], not {given!r}.")
    return tuple(given)


def seed_list(seeds: Any, key: str = "seeds") -> list[NodeId]:
    """One seed or several. A set is sorted, since its own order differs from process to process."""
    if isinstance(seeds, str | Integral):
        seeds = [seeds]
    if isinstance(seeds, bytes) or not isinstance(seeds, Iterable):
        raise NoltError(f"{key} must be a list of ids, not {seeds!r}.")
    return list(map(node_id, sorted(seeds, key=repr) if isinstance(seeds, set | frozenset) else seeds))


def seed_records(seeds: Any) -> list[Record]:
    """Like :func:`seed_list`, and a mapping from ids gives their attributes."""
    return read_neighbors(seeds if isinstance(seeds, Mapping) else seed_list(seeds))


def excluded_ids(exclude: Any, kind: str = "http", column: str | int | None = None) -> list[NodeId]:
    """A list of ids, or a file of them as the source of this ``kind`` names its nodes."""
    if not isinstance(exclude, str | PathLike):
        return [] if exclude is None else seed_list(exclude, "exclude")
    from nolt.graphs.seeds import read_seed_file

    if (
        Path(exclude).is_file()
        and Path(exclude).stat().st_size < 4
        and not Path(exclude).read_bytes().strip()
    ):
        return []  # Nobody has opted out yet.
    return list(read_seed_file(exclude, column, kind, keys=("exclude", "exclude_column")))
