"""The figures behind a piece of advice."""

import math
from dataclasses import dataclass, field
from typing import Any

from nolt.advice.forecast import Forecast
from nolt.advice.gain import LEARNER
from nolt.advice.regression import LEVEL
from nolt.advice.trial import LEARN, WORTHWHILE, Trial
from nolt.analysis.intervals import Interval, mean_interval, reward_limits

FORMAT_VERSION = 1


@dataclass(eq=False, repr=False)
class Findings:
    """What was measured, and what follows from it.

    Attributes:
        name: the graph's, or that of the crawl's source.
        structure: size, degree spread, clustering and modularity.
        lfr_map: the nearest LFR graphs, and what NOL-HTR gained on them.
        crawl: how far a crawl has come; empty for a whole graph.
        expected: for an unfinished crawl, what scout should gain on the whole network, where that is known.
        forecasts: for each thing counted, such as ``new_nodes``, the yield of ever more probes or requests.
    """

    name: str
    structure: dict[str, float]
    lfr_map: dict[str, Any]
    trial: Trial
    crawl: dict[str, Any] = field(default_factory=dict)
    expected: Interval | None = None
    forecasts: dict[str, list[Forecast]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    @property
    def use(self) -> str:
        """The name of the strategy to use."""
        return self.trial.use

    @property
    def verdict(self) -> str:
        """``learning_pays``, ``rule_is_better`` or ``no_clear_difference``."""
        if self.use == LEARNER and self.expected is not None and self.expected.low > WORTHWHILE:
            return LEARN
        return self.trial.verdict

    @property
    def gain(self) -> Interval:
        """The gain to expect over the best fixed rule, as a share.

        For a whole graph this is :attr:`trial_gain`. For an unfinished crawl it is scout's on the whole
        network, with a 90% interval, or NaN where there is no estimate.
        """
        if not self.trial.partial:
            return self.trial_gain
        return self.expected or Interval(math.nan, math.nan, math.nan, 0)

    @property
    def trial_gain(self) -> Interval:
        """The best learner's gain over the best fixed rule in the trial, with its paired 95% interval."""
        return self.trial.gain(self.trial.best_learner, self.trial.best_rule)

    def total(self, strategy: str) -> Interval:
        """What a strategy earned in the trial, with its 95% interval."""
        limits = reward_limits(self.trial.reward, int(self.structure["nodes"]), int(self.structure["edges"]))
        return mean_interval(self.trial.totals[strategy], limits)

    def to_dict(self) -> dict[str, Any]:
        """JSON data; a figure that is undefined is ``None``."""
        trial = self.trial
        ranking = [
            {
                "learner": name,
                "reward": _ends(self.total(name)),
                "gain_of_advised": _ends(trial.gain(self.use, name)),
                "totals": trial.totals[name].tolist(),
            }
            for name in trial.ranking
        ]
        forecasts = {kind: [row._asdict() for row in rows] for kind, rows in self.forecasts.items()}
        measured = {"of": trial.best_learner, "over": trial.best_rule, **_ends(self.trial_gain)}
        gain = measured | {"level": 0.95, "probes": trial.budget}
        if trial.partial:
            gain = {"of": LEARNER, "over": None, **_ends(self.gain)}
            gain |= {"level": LEVEL, "probes": self.crawl["planned"]}
        data = {
            "format_version": FORMAT_VERSION,
            "unit": trial.unit,
            "use": self.use,
            "verdict": self.verdict,
            "gain": gain,
            "graph": {"name": self.name, **self.structure},
            "lfr_map": self.lfr_map,
            "trial": {
                "budget": trial.budget,
                "trials": self.trial_gain.n,
                "gain": measured,
                "reward": trial.reward,
                "ranking": ranking,
            },
            "crawl": self.crawl | {"forecast_level": LEVEL, "forecasts": forecasts} if self.crawl else None,
            "cautions": self.cautions,
        }
        return _without_nan(data)


def _ends(interval: Interval) -> dict[str, float]:
    return {"mean": interval.mean, "low": interval.low, "high": interval.high}


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
