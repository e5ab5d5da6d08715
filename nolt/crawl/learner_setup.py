"""Everything besides the log that decides a crawl's choices: the strategy, and facts about the source."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nolt.agent.checkpoint import Mismatch
from nolt.agent.strategy import Strategy
from nolt.core.answers import Listing
from nolt.core.errors import NoltError
from nolt.core.installation import VERSION
from nolt.core.parts import options_of, unbound
from nolt.crawl.rules import SCREENING, AttributeRule, Scope
from nolt.crawl.settings import CrawlSettings
from nolt.rewards import kind_of
from nolt.sources.paged_source import PagedSource

#: The attributes that ``about`` is compared with, where neither the user nor the source names any.
USUAL_TEXT = ("title", "name", "abstract", "description", "summary", "bio", "text")


@dataclass(frozen=True)
class LearnerSetup:
    """With the store's log, this is all that is needed to rebuild a crawl's learner.

    Attributes:
        horizon: random probes become rarer over this many steps. It is separate from the crawl's budget, so
            that extending a crawl changes no choice.
        lists, directed, length_fields, page_size: as in ``PagedSource``.
        counts: the numeric attributes that are offered to the learner; ``None`` finds them in the data.
        text: the attributes that make up a node's text.
        by_hand: the user, and no rule, says which nodes are targets.
        screens: this is a review, in which the user judges a node whether or not its lists are read.
    """

    strategy: Strategy
    seed: int
    horizon: int
    lists: tuple[str, ...]
    directed: bool
    length_fields: Mapping[str, str]
    page_size: int | None
    counts: tuple[str, ...] | None
    text: tuple[str, ...]
    by_hand: bool
    scope: Scope
    screens: bool

    @classmethod
    def of(cls, settings: CrawlSettings, source: PagedSource, by_hand: bool = False) -> "LearnerSetup":
        strategy, screens = make_strategy(settings), settings.job == "screen"
        usual = source.text_fields or (USUAL_TEXT if screens else ())
        return cls(
            strategy=strategy,
            seed=settings.seed,
            horizon=settings.horizon,
            lists=source.lists,
            directed=source.directed,
            length_fields=dict(source.length_fields),
            page_size=source.page_size,
            counts=source.counts,
            text=text_names(settings.text, strategy, usual),
            by_hand=by_hand or screens,
            scope=Scope.of(settings.max_depth, settings.only),
            screens=screens,
        )

    def __post_init__(self) -> None:
        """Refuse what cannot crawl, before a store is made or a request sent."""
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
    def rule(self) -> AttributeRule | None:
        label = getattr(self.strategy.make_reward(), "label", None) if self.seeks_targets else None
        return None if label is None else AttributeRule(label)

    @property
    def sides(self) -> tuple[str, ...]:
        """The learner's names for ``lists``. The one list of an undirected source is called ``both``."""
        return self.lists if self.directed or len(self.lists) > 1 else ("both",)

    def summary_facts(self) -> dict[str, Any]:
        """What the log records for later summaries; see ``SettingsChanged.used``."""
        strategy, rule = self.strategy, self.rule
        options = {f"learner.{key}": value for key, value in _unusual_options(strategy.learner).items()}
        if strategy.features is not None:
            options["features"] = getattr(unbound(strategy.features), "__name__", "joined")  # type: ignore[arg-type]
        for key in ("epsilon", "decay", "sample_first"):
            if getattr(strategy, key) is not None:
                options[f"exploration.{key}"] = getattr(strategy, key)
        if strategy.checkpoint is not None:
            options["checkpoint"] = "a trained one"
        return {
            "learner": strategy.name,
            "options": options,
            "reward": kind_of(strategy.make_reward()),
            "rule": rule.text if rule else SCREENING if self.by_hand else None,
            "text": list(self.text),
            "lists": list(self.lists),
            "length_fields": dict(self.length_fields),
            "version": VERSION,
        }


def _unusual_options(learner: Any) -> dict[str, Any]:
    if not inspect.isclass(unbound(learner)):
        return {}
    usual = options_of(unbound(learner))
    return {key: value for key, value in options_of(learner).items() if usual.get(key) != value}


def make_strategy(settings: CrawlSettings) -> Strategy:
    per_request = settings.per_request
    if per_request is None:
        per_request = (
            settings.max_requests is not None and settings.unit == "node" and settings.job == "crawl"
        )
    return Strategy(
        settings.part("learner"),
        settings.part("features"),
        settings.part("reward"),
        per_cost=per_request,
        unit=settings.unit,
        about=settings.about,
        checkpoint=settings.checkpoint,
        **vars(settings.exploration),
    )


def text_names(given: object, strategy: Strategy, usual: Sequence[str] = ()) -> tuple[str, ...]:
    """The attributes with a node's text: those ``given``, or else the ``usual`` ones where text helps.

    Text helps when the targets are described in words or judged by the user. Under a rule it does not,
    because a listed node's attributes already say whether it is a target.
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
