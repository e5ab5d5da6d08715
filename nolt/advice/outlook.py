"""A crawl's recent yield, and the forecasts of what it will find if it goes on."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nolt.advice.advice import Advice
from nolt.advice.forecast import LEAST_PROBES, REACH, Forecast, forecast
from nolt.advice.progress import Progress
from nolt.advice.targets import LISTED, SCREENED, forecast_targets
from nolt.crawl.stored import StoredCrawl
from nolt.crawl.target import SCREENING


def add_outlook(advice: Advice, crawl: StoredCrawl, progress: Progress, steps: int) -> None:
    """Forecasts a quarter, half and all of ``steps``. Targets come first, since they are a crawl's aim."""
    aim, made, step_name = crawl.info["reward"], len(progress.probes), advice.trial.step_name
    history = {"new_nodes": progress.new_nodes}
    forecasters: dict[str, Callable[[int], Forecast]] = {"new_nodes": partial(forecast, progress)}
    if aim == "target" and crawl.info["rule"]:
        history[aim] = crawl.rewards
        forecasters = {aim: _target_forecaster(advice, crawl, progress), **forecasters}
    elif aim == "target" and crawl.info["about"]:
        advice.cautions.insert(0, "No node has been judged, so there is no forecast of targets.")
    elif aim in ("new_edges", "target"):  # A store of format 1 counted its targets, but kept no rule.
        history[aim], forecasters[aim] = crawl.rewards, partial(forecast, progress, rewards=crawl.rewards)

    recent = min(made, max(10, made // 10))
    advice.crawl["recent_probes"] = recent
    advice.crawl["recent_yield"] = {kind: float(values[-recent:].mean()) for kind, values in history.items()}
    if made < LEAST_PROBES and progress.unprobed:
        advice.cautions.append(
            f"A forecast needs {LEAST_PROBES} {step_name}s, and this crawl has made {made}."
        )
        return
    horizons = sorted({max(1, steps // share) for share in (4, 2, 1)})
    for kind, forecaster in forecasters.items():
        # More steps cannot yield less.
        rising = np.maximum.accumulate([forecaster(ahead)[1:] for ahead in horizons]).tolist()
        advice.forecasts[kind] = [Forecast(ahead, *row) for ahead, row in zip(horizons, rising, strict=True)]
    if steps > REACH * made and progress.unprobed:
        advice.cautions.append(
            f"Beyond {REACH * made:,} more {step_name}s the forecast is an untested guess."
        )


def _target_forecaster(advice: Advice, crawl: StoredCrawl, progress: Progress) -> Callable[[int], Forecast]:
    targets, rule = crawl.labels == 1, crawl.info["rule"]
    advice.crawl |= {"rule": rule, "targets": int(targets.sum())}
    advice.cautions.insert(
        0,
        "The forecast of targets is no measure of recall. The network may hold many more targets that the "
        "crawl has not come near.",
    )
    kind = SCREENED if rule == SCREENING else LISTED
    return partial(forecast_targets, progress, rewards=crawl.rewards, targets=targets, kind=kind)
