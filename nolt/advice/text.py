"""Advice in words, for a terminal."""

import math
import textwrap

from nolt.advice.findings import Findings
from nolt.advice.gain import LEARNER
from nolt.advice.regression import LEVEL
from nolt.advice.trial import LEARN, RULE, WORTHWHILE, Trial
from nolt.core.formatting import amount, counted, unit_of
from nolt.crawl.target import SCREENING

_WIDTH = 100


def as_text(advice: Findings) -> str:
    headline = _crawl_headline(advice) if advice.trial.partial else _headline(advice)
    parts = [_forecast(advice, kind) for kind in advice.forecasts]
    if "targets" in advice.crawl:
        aside = f"The rest of this advice counts {unit_of(advice.trial.reward)}, targets or not. {headline}"
        parts = [_wrapped(_target_headline(advice)), *parts[:1], _wrapped(aside), *parts[1:]]
    else:
        parts.insert(0, _wrapped(headline))
    parts += [
        _ranking(advice),
        _structure(advice),
        _lfr_map(advice),
        "\n".join(_wrapped(f"Note: {caution}") for caution in advice.cautions),
    ]
    return "\n\n".join(filter(None, parts))


def _target_headline(advice: Findings) -> str:
    crawl = advice.crawl
    how = (
        "accepted in screening" if crawl["rule"] == SCREENING else f"by the rule {_printable(crawl['rule'])}"
    )
    so_far = f"The crawl has {counted(crawl['targets'], 'target')} so far, {how}."
    if "target" not in advice.forecasts or not crawl["unprobed"]:
        return so_far
    steps, expected, low, high = advice.forecasts["target"][-1]
    ahead = counted(steps, advice.trial.step_name)
    return (
        f"Expect about {counted(expected, 'more target')} from the next {ahead} "
        f"({LEVEL:.0%} interval {low:,} to {high:,}). {so_far}"
    )


def _headline(advice: Findings) -> str:
    trial, learner, rule = advice.trial, advice.trial.best_learner, advice.trial.best_rule
    where = f"In {counted(trial.budget, trial.step_name)}"
    if advice.verdict == RULE:
        return f"Use {rule}: learning loses. {where} {_comparison(trial, rule, learner, 'the best learner')}."
    lead = f"{where} {_comparison(trial, learner, rule, 'the best fixed rule')}."
    if advice.verdict == LEARN:
        return f"Use {learner}: learning pays. {lead}"
    if advice.use == learner:
        return f"No clear difference, but {learner} is the better bet. {lead} More trials may settle it."
    more = " More trials may still show a gain." if advice.gain.high > 5 * WORTHWHILE else ""
    return f"No clear difference, so use {rule}, which is simpler and faster. {lead}{more}"


def _crawl_headline(advice: Findings) -> str:
    trial, use, gain = advice.trial, advice.use, advice.expected
    if advice.verdict == RULE:
        words = [f"Use {use}: it is far ahead."]
        lead = _comparison(trial, use, trial.best_learner, "the best learner")
    else:
        why = "learning pays" if advice.verdict == LEARN else "no other strategy is far enough ahead of it"
        words = [f"Use {use}: {why}."]
        lead = _comparison(trial, use, trial.best_rule, "the best fixed rule")
    if gain is not None:
        words.append(
            f"On the whole network, in a crawl of {advice.crawl['planned']:,} probes, expect {LEARNER} "
            f"to find {_more_or_fewer(gain.mean, 0)} new nodes than the best fixed rule "
            f"({LEVEL:.0%} interval {gain.low:+z.0%} to {gain.high:+z.0%})."
        )
    return " ".join(
        [*words, f"In a trial of {counted(trial.budget, trial.step_name)} on the part crawled, {lead}."]
    )


def _more_or_fewer(gain: float, digits: int) -> str:
    return f"{abs(gain):.{digits}%} {'fewer' if gain < 0 else 'more'}"


def _comparison(trial: Trial, ours: str, theirs: str, role: str) -> str:
    gain, unit = trial.gain(ours, theirs), unit_of(trial.reward)
    if not trial.totals[theirs].mean() > 0:
        means = [amount(trial.totals[name].mean()) for name in (ours, theirs)]
        return f"{ours} found {means[0]} {unit}, and {theirs}, {role}, found {means[1]}"
    return (
        f"{ours} found {_more_or_fewer(gain.mean, 1)} {unit} than {theirs}, "
        f"{role} (95% interval {gain.low:+.1%} to {gain.high:+.1%})"
    )


def _forecast(advice: Findings, kind: str) -> str:
    crawl, unit, step = advice.crawl, unit_of(kind), advice.trial.step_name
    if not crawl["unprobed"]:
        return f"Nothing is left to probe, so more {step}s will find no {unit}. More seeds may."
    rows = [[f"next {step}s", unit, f"{LEVEL:.0%} interval", f"per {step}"]] + [
        [f"{probes:,}", f"{expected:,}", f"{low:,} to {high:,}", amount(expected / probes)]
        for probes, expected, low, high in advice.forecasts[kind]
    ]
    title = (
        f"Over the last {crawl['recent_probes']:,} of {crawl['probes']:,} {step}s, the yield of {unit} was "
        f"{amount(crawl['recent_yield'][kind])} a {step}. "
        f"If the crawl goes on with {_printable(crawl['learner'])}:"
    )
    return _table(title, rows)


def _ranking(advice: Findings) -> str:
    trial, use = advice.trial, advice.use
    rows = [["strategy", unit_of(trial.reward), "worst trial", f"gain of {use}", ""]]
    for name in trial.ranking:
        total, gain = advice.total(name), trial.gain(use, name)
        found = f"{amount(total.mean)} [{amount(total.low)}, {amount(total.high)}]"
        clear = trial.clearly_beats(use, name) or trial.clearly_beats(name, use)
        remark = "" if clear else "no clear difference"
        against = ["", "advised"] if name == use else [f"{gain:+.1%}", remark]
        rows.append([name, found, amount(trial.totals[name].min()), *against])
    title = "Paired trial on the part crawled" if trial.partial else "Paired trial"
    size = f"{advice.trial_gain.n} trials of {counted(trial.budget, trial.step_name)}"
    return _table(f"{title}: {size}, with 95% intervals.", rows)


def _structure(advice: Findings) -> str:
    facts, whose = advice.structure, " of probed nodes" if advice.crawl else ""
    spread, modularity, exponent = facts["degree_spread"], facts["modularity"], facts["degree_exponent"]
    evenness = "even" if spread < 0.5 else "uneven" if spread < 2 else "very uneven"
    tail = "" if math.isnan(exponent) or spread < 0.5 else f", tail exponent {exponent:.1f}"
    degrees = (
        f"{evenness}; degrees{whose}: mean {facts['mean_degree']:.1f}, largest {facts['max_degree']:,}{tail}"
    )
    rows = [
        ["degree spread", f"{spread:.2f}", degrees],
        ["clustering", f"{facts['global_clustering']:.3f}", "the share of wedges that are closed"],
        [
            "modularity",
            f"{modularity:.2f}",
            f"{'above' if modularity > 0.6 else 'below'} the paper's 0.6 for learning",
        ],
    ]
    name = _printable(advice.name)
    return _table(f"Structure of {name}: {facts['nodes']:,} nodes, {facts['edges']:,} edges.", rows)


def _lfr_map(advice: Findings) -> str:
    place = advice.lfr_map
    nearest = f"the nearest has mu={place['nearest'][0]['mu']:g}, gamma={place['nearest'][0]['gamma']:g}"
    if not place["on_map"]:
        return _wrapped(f"LFR map: no graph on the map is like this one ({nearest}), so go by the trial.")
    degree, random = (
        f"{place[key]['least']:+z.0%} to {place[key]['most']:+z.0%}"
        for key in ("gain_over_high_degree", "gain_over_random")
    )
    return _wrapped(
        f"LFR map: on the {len(place['nearest'])} LFR graphs most like this one ({nearest}), htr gained "
        f"{degree} over high_degree and {random} over random."
    )


def _table(title: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([_wrapped(title), *lines])


def _printable(text: str) -> str:
    """A store may come from anyone, so its text must not act as a terminal escape."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)
