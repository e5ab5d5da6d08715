"""Rules over a node's attributes, which say what a target is and which nodes may be queried."""

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nolt.core.errors import NoltError, check_int
from nolt.core.pages import Attributes

SCREENING = "screening"  # is stored in place of a rule when the user judges each node
_MOST_RULES = 30  # Each needs a bit of an int32.
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class AttributeRule:
    """A rule: ``NAME=TEXT``, ``NAME!=TEXT``, ``NAME~PART``, or a comparison such as ``NAME>=NUMBER``.

    Bare ``TEXT`` matches any text attribute. Letter case does not count.

    >>> rule = AttributeRule("followers>=100")
    >>> rule.label({"followers": 250}), rule.label({"followers": 3}), rule.label({})
    (1, 0, -1)
    """

    def __init__(self, rule: str, key: str = "A target") -> None:
        match = re.fullmatch(
            r"\s*(?:([^<>=~!]+?)\s*(>=|<=|!=|==?|>|<|~)\s*|(?=[^<>=~]*$))(\S.*?)\s*", str(rule)
        )
        if match is None or (match[2] in _ORDERS and math.isnan(_number(match[3]))):
            raise NoltError(
                f"{key} must be a rule such as topic=Physics, title~graph or followers>=100, not {rule!r}."
            )
        self.text = str(rule)
        self.name, self.relation, self.value = match[1], match[2], match[3].casefold()

    def label(self, attributes: Attributes) -> int:
        """1 for a target, 0 for none, -1 where the attribute is unknown."""
        if self.name is None:
            texts = [value.casefold() for value in attributes.values() if isinstance(value, str)]
            return int(self.value in texts) if texts else -1
        if self.name not in attributes:
            return -1
        value = attributes[self.name]
        if self.relation in _ORDERS:
            return int(_ORDERS[self.relation](_number(value), _number(self.value)))
        if self.relation == "~":
            return int(self.value in str(value).casefold())
        same = str(value).casefold() == self.value or (
            isinstance(value, float) and value == _number(self.value)
        )
        return int(same != (self.relation == "!="))


def _number(value: str | float) -> float:
    try:
        return float(value)
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Scope:
    """Which nodes a crawl may query.

    The limits that a node breaks are kept as bits of one number: 1 for ``max_depth``, and 2, 4, ... for the
    rules in ``only``.

    Attributes:
        max_depth: only nodes that are fewer than this many edges from a seed are queried.
        only: rules that a node must meet. One whose attribute is not known is not met.
    """

    max_depth: int | None = None
    only: tuple[str, ...] = ()

    @classmethod
    def of(cls, max_depth: int | None, only: str | Sequence[str] | None) -> "Scope":
        """Check a user's arguments, in which ``only`` is one rule or a list."""
        rules = () if only is None else [only] if isinstance(only, str) else only
        if not isinstance(rules, Sequence) or len(rules) > _MOST_RULES:
            raise NoltError(f"only must be a rule such as followers<5000, or a list of up to {_MOST_RULES}.")
        depth = None if max_depth is None else check_int("max_depth", max_depth, 1)
        return cls(depth, tuple(AttributeRule(rule, "only").text for rule in rules))

    def __bool__(self) -> bool:
        return self.max_depth is not None or bool(self.only)

    @cached_property
    def _rules(self) -> list[AttributeRule]:
        return [AttributeRule(rule) for rule in self.only]

    def unmet(self, attributes: Attributes) -> int:
        """The bits of the rules that a node with these attributes is not known to meet."""
        return sum(2 << i for i, rule in enumerate(self._rules) if rule.label(attributes) != 1)


def limit_names(info: dict[str, Any]) -> dict[int, str]:
    """The scope's limits as a user set them, each by its bit in ``nodes.kept_out``."""
    names = {1: f"max_depth={info['max_depth']}"} if info["max_depth"] else {}
    return names | {2 << i: f"only={rule}" for i, rule in enumerate(info["only"])}
