"""The panels of one comparison."""

from nolt.analysis.page.charts import error_charts, metric_charts, reward_charts, weight_chart
from nolt.analysis.page.crawl_tables import crawl_panels
from nolt.analysis.page.entry import Entry
from nolt.analysis.page.groups import Comparison
from nolt.analysis.page.growth import History, growth_figure, has_history, read_history
from nolt.analysis.page.habits import habit_charts
from nolt.analysis.page.model import Panel, View
from nolt.analysis.page.review import review_view
from nolt.analysis.page.verdict import ranking, verdict
from nolt.core.formatting import counted

_WEIGHT_CHARTS = 12


def view(comparison: Comparison, drawn: list[Entry]) -> View:
    """``drawn`` are the entries whose observed graph has room on the page."""
    if comparison.run.is_review:
        return review_view(comparison)
    panels = crawl_panels(comparison.run) if comparison.run.is_crawl else []
    if comparison.probes:
        if not comparison.run.is_crawl:
            panels.append(_ranking(comparison))
        panels.insert(0, _rewards(comparison))
        histories = {entry: read_history(entry.run) for entry in drawn}
        panels += [] if comparison.run.is_crawl else [_errors(comparison)]
        panels += [_values(comparison, histories), _growth(comparison, histories)]
        if figures := metric_charts(comparison):
            note = "What the learner's update reported, as means over windows of steps."
            panels.insert(-1, Panel("metrics", "The learner's own values", note, figures))
    return View(
        comparison.title,
        verdict(comparison),
        _facts(comparison),
        [*comparison.run.warnings, *comparison.warnings],
        panels,
        comparison.run.step_name,
    )


def _facts(comparison: Comparison) -> dict[str, str]:
    run, best = comparison.run, comparison.entries[0]
    graph, sampler = run.summary["graph"], run.setting("choices.sampler")
    facts = {"Nodes": graph.get("nodes"), "Edges": graph.get("edges"), "Budget": None}
    if isinstance(budget := run.summary.get("budget"), int):
        facts["Budget"] = counted(budget, run.step_name)
    if run.is_crawl:
        facts["Requests"] = run.summary.get("crawl", {}).get("requests")
    else:
        fraction = run.setting("sampler.fraction")
        share = f", {100 * fraction:g}% of edges" if isinstance(fraction, float) else ""
        facts |= {"First sample": sampler and f"{sampler}{share}", "Trials": len(best.totals)}
    trials = [t for entry in comparison.entries for own, _ in entry.parts for t in own.summary["trials"]]
    reasons = sorted({str(trial.get("stop_reason") or "").replace("_", " ") for trial in trials} - {""})
    facts["Ended"] = "; ".join(reasons) or None
    return {k: f"{v:,}" if isinstance(v, int) else str(v) for k, v in facts.items() if v is not None}


def _rewards(comparison: Comparison) -> Panel:
    trials = len(comparison.entries[0].totals)
    note = f"Mean of {trials} trials, with its 95% interval as a band. " if trials > 1 else ""
    if comparison.run.is_crawl and comparison.run.summary["crawl"].get("forgotten"):
        note = "Each step counts what it found at the time, also nodes that have been removed since. "
    return Panel("reward", "Reward", f"{note}Point at the chart to read values.", reward_charts(comparison))


def _ranking(comparison: Comparison) -> Panel:
    note = "One trial gives no interval: run with trials=10."
    if len(comparison.entries[0].totals) > 1:
        note = "Means, with 95% intervals below them."
    if len(comparison.entries) > 1:
        note += " Differences are paired: trial by trial, all start from the same sample."
    if len(comparison.rivals) < len(comparison.entries):
        note += " A yardstick sees the hidden graph, so it cannot win."
    return Panel("ranking", "Ranking", note, table=ranking(comparison))


def _errors(comparison: Comparison) -> Panel:
    figures = error_charts(comparison)
    note = "Each reward was predicted before it was earned. Errors also shrink when rewards do."
    none = "A fixed rule predicts nothing, and nor does a learner that only gives scores."
    return Panel("error", "Prediction error", note if figures else none, figures, half=True)


def _values(comparison: Comparison, histories: dict[Entry, History]) -> Panel:
    entries = [entry for entry in comparison.entries if entry.run.has("weights")]
    weights = [figure for figure in map(weight_chart, entries[:_WEIGHT_CHARTS]) if figure]
    habits = habit_charts(
        [(entry.style, history) for entry, history in histories.items()], comparison.run.step_name
    )
    notes = ["A weight above zero makes a node with more of that feature more attractive."] * bool(weights)
    if len(entries) > _WEIGHT_CHARTS:
        notes.append(f"Weights are given for the best {_WEIGHT_CHARTS} of {len(entries)} learners.")
    if habits:
        notes.append(
            f"The probed nodes{'' if comparison.run.is_crawl else ' of the first trial'} show its habits."
        )
    note = " ".join(notes) or "No weights were recorded."
    return Panel("values", "What the learner came to value", note, weights + habits, half=True)


def _growth(comparison: Comparison, drawn: dict[Entry, History]) -> Panel:
    start = "Seed" if comparison.run.is_crawl else "First sample"
    figures = [growth_figure(history, entry.label, start) for entry, history in drawn.items()]
    held = sum(has_history(entry.run) for entry in comparison.entries)
    note = "Drag the slider to go back in time." if figures else "No drawing."
    if figures and not comparison.run.is_crawl:
        note = f"The first trial{f' of {next(iter(drawn)).label}' if len(drawn) == 1 else ''}. {note}"
    if held > len(drawn):
        note += (
            f" Left out to keep the page small: {held - len(drawn)} of {held}. Report a job alone to see it."
        )
    return Panel("growth", "The observed graph", note, figures)
