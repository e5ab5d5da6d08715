"""Which nodes are targets, by what listings tell about them."""

import math
import operator
import re

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes

SCREENING = "screening"  # stands in a store for the rule, where the user judges each node
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Target:
    """A rule: ``NAME=TEXT``, ``NAME!=TEXT``, ``NAME~PART``, or ``NAME>=NUMBER`` and its kin.

    Bare ``TEXT`` matches any text attribute. Letter case does not count.

    >>> rule = Target("followers>=100")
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
