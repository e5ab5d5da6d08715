"""How a measurement bears on a claim, and how several make a verdict."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from nolt.analysis.intervals import Interval
from scripts.paper.study import Study

#: "On par" is within this share, the loss at which the paper says that NOL-HTR approximates high degree.
MARGIN = 0.03
#: An interval that stays within this share of zero is a tie, and so speaks against "better".
TIE = 0.01

AGREES, CONTRADICTS, UNDECIDED = "agrees", "contradicts", "undecided"
HOLDS, IN_PART, FAILS, UNTESTED = "holds", "holds in part", "does not hold", "cannot be tested"


class Expect(NamedTuple):
    """The claimed range. An interval that stays within ``tie`` of 0 contradicts it."""

    low: float = -math.inf
    high: float = math.inf
    tie: float = 0.0


BETTER, WORSE = Expect(low=0, tie=TIE), Expect(high=0, tie=TIE)
ON_PAR, NO_WORSE, NO_BETTER = Expect(-MARGIN, MARGIN), Expect(low=-MARGIN), Expect(high=MARGIN)
POSITIVE, NEGATIVE, BELOW_ONE = Expect(low=0), Expect(high=0), Expect(high=1)


class Check(NamedTuple):
    """One measurement, with the range that the claim puts it in and the format in which it reads best."""

    where: str
    value: Interval
    expect: Expect
    spec: str = "+.1%"

    @property
    def outcome(self) -> str:
        low, high, expect = self.value.low, self.value.high, self.expect
        if high <= expect.low or low >= expect.high or -expect.tie < low <= high < expect.tie:
            return CONTRADICTS
        return AGREES if expect.low < low and high < expect.high else UNDECIDED


def exact(value: float, n: int = 1) -> Interval:
    """A figure that is judged as it stands, such as a count or the least of several gains."""
    return Interval(value, value, value, n)


class Claim(NamedTuple):
    """A claim of the paper. ``need`` is the share of its checks that must agree; "often" needs half."""

    name: str
    text: str
    measure: str
    checks: Callable[[Study], Iterable[Check]]
    need: float = 1.0

    def verdict(self, checks: list[Check]) -> str:
        outcomes = [check.outcome for check in checks]
        if AGREES in outcomes:
            return HOLDS if outcomes.count(AGREES) >= self.need * len(outcomes) else IN_PART
        return FAILS if CONTRADICTS in outcomes else UNTESTED
