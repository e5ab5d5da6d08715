"""The panels of one contest."""

import math
from collections.abc import Sequence

from nolt.analysis.contests import Contest, Contestant
from nolt.analysis.page.charts import error_charts, metric_charts, reward_charts, weight_chart
from nolt.analysis.page.crawl_tables import crawl_panels
from nolt.analysis.page.growth import GraphHistory, growth_figure, has_history, read_history
from nolt.analysis.page.habits import habit_charts
from nolt.analysis.page.model import Cell, Panel, PanelRow, PanelTable, View
from nolt.analysis.page.review import review_view
from nolt.analysis.verdict import lead, range_of, reward_of, verdict
from nolt.core.formatting import amount, counted

_WEIGHT_CHARTS = 12


def view(contest: Contest, drawn: list[Contestant]) -> View:
    """``drawn`` are the entries whose observed graph has room on the page."""
    if contest.run.is_review:
        return review_view(contest)
    panels = crawl_panels(contest.run) if contest.run.is_crawl else []
    if contest.probes:
        if not contest.run.is_crawl:
            panels.append(_ranking(contest))
        panels.insert(0, _rewards(contest))
        histories = {entry: read_history(entry.run) for entry in drawn}
        panels += [] if contest.run.is_crawl else [_errors(contest)]
        panels += [_values(contest, histories), _growth(contest, histories)]
        if figures := metric_charts(contest):
            note = "What the learner's update reported, as means over windows of steps."
            panels.insert(-1, Panel("metrics", "The learner's own values", note, figures))
    return View(
        contest.title,
        verdict(contest),
        _facts(contest),
        [*contest.run.warnings, *contest.warnings],
        panels,
        contest.run.step_name,
    )


def _facts(contest: Contest) -> dict[str, str]:
    run, best = contest.run, contest.entries[0]
    graph, sampler = run.summary["graph"], run.setting("choices.sampler")
    facts = {"Nodes": graph.get("nodes"), "Edges": graph.get("edges"), "Budget": None}
    if isinstance(budget := run.summary.get("budget"), int):
        facts["Budget"] = counted(budget, run.step_name)
    if run.is_crawl:
        facts["Requests"] = run.summary.get("crawl", {}).get("requests")
    else:
        fraction = run.setting("sampler.fraction")
        share = f", {100 * fraction:g}% of edges" if isinstance(fraction, float) else ""
        facts |= {"First sample": sampler and f"{sampler}{share}", "Trials": best.count}
    trials = [t for entry in contest.entries for own, _ in entry.parts for t in own.summary["trials"]]
    reasons = sorted({str(trial.get("stop_reason") or "").replace("_", " ") for trial in trials} - {""})
    facts["Ended"] = "; ".join(reasons) or None
    return {k: f"{v:,}" if isinstance(v, int) else str(v) for k, v in facts.items() if v is not None}


def _rewards(contest: Contest) -> Panel:
    trials = contest.entries[0].count
    note = f"Mean of {trials} trials, with its 95% interval over trials as a band. " if trials > 1 else ""
    if contest.run.is_crawl and contest.run.summary["crawl"].get("forgotten"):
        note = "Each step counts what it found at the time, also nodes that have been removed since. "
    return Panel("reward", "Reward", f"{note}Point at the chart to read values.", reward_charts(contest))


def _ranking(contest: Contest) -> Panel:
    note = "One trial gives no interval: run with trials=10."
    if contest.entries[0].count > 1:
        note = "Means, with 95% intervals over trials below them."
    if len(contest.entries) > 1:
        note += " Differences are paired: trial by trial, all start from the same sample."
    if len(contest.rivals) < len(contest.entries):
        note += " A yardstick sees the hidden graph, so it cannot win."
    return Panel("ranking", "Ranking", note, table=_ranking_table(contest))


def _ranking_table(contest: Contest) -> PanelTable:
    best, base, alone = contest.entries[0], contest.baseline, len(contest.entries) == 1
    figures = {row["learner"]: row for row in contest.comparison.by_task}
    top, rows = max(row["reward"] for row in figures.values()), []
    for entry in contest.entries:
        reward, row = reward_of(contest, entry), figures[entry.name]
        cells = {best.counted.capitalize(): Cell(amount(reward.mean), range_of(reward))}
        if not alone:
            cells[f"Lead of {best.label}"] = Cell("") if entry is best else Cell(*lead(contest, best, entry))
        if base is not None:
            cells[f"Gain over {base.label}"] = (
                Cell("") if entry is base else Cell(*lead(contest, entry, base))
            )
            steps = row["probes_to_match"]
            title = f"{best.run.step_name.capitalize()}s to match it"
            cells[title] = Cell(f"{steps:,}" if math.isfinite(steps) else f"over {row['budget']:,}")
        if best.count > 1:
            cells["Worst trial"] = Cell(amount(row["worst_trial"]))
        bar = max(0.0, reward.mean / top) if top > 0 and not alone else None
        rows.append(PanelRow(entry.label, list(cells.values()), entry.style.color, row["standing"], bar))
    return PanelTable(["Learner", *cells], rows)


def overview(contests: Sequence[Contest]) -> PanelTable:
    rows = []
    for number, contest in enumerate(contests, 1):
        best, rivals = contest.entries[0], contest.rivals
        standing, second = "yardstick" if best.is_yardstick else "", Cell("")
        if len(rivals) > 1:
            standing = "clear winner" if contest.comparison.winner(contest.title) else "not clear"
            second = Cell(*lead(contest, best, rivals[1]))
        found = Cell(amount(reward_of(contest, best).mean if best.count else 0), best.counted)
        rows.append(
            PanelRow(contest.title, [Cell(best.label, standing), found, second], link=f"view-{number}")
        )
    return PanelTable(["Task", "First", "Found", "Lead over second"], rows)


def _errors(contest: Contest) -> Panel:
    figures = error_charts(contest)
    note = "Each reward was predicted before it was earned. Errors also shrink when rewards do."
    none = "A fixed rule predicts nothing, and nor does a learner that only gives scores."
    return Panel("error", "Prediction error", note if figures else none, figures, half=True)


def _values(contest: Contest, histories: dict[Contestant, GraphHistory]) -> Panel:
    entries = [entry for entry in contest.entries if entry.run.has("weights")]
    weights = [figure for figure in map(weight_chart, entries[:_WEIGHT_CHARTS]) if figure]
    habits = habit_charts(
        [(entry.style, history) for entry, history in histories.items()], contest.run.step_name
    )
    notes = ["A weight above zero makes a node with more of that feature more attractive."] * bool(weights)
    if len(entries) > _WEIGHT_CHARTS:
        notes.append(f"Weights are given for the best {_WEIGHT_CHARTS} of {len(entries)} learners.")
    if habits:
        notes.append(
            f"The probed nodes{'' if contest.run.is_crawl else ' of the first trial'} show its habits."
        )
    note = " ".join(notes) or "No weights were recorded."
    return Panel("values", "What the learner came to value", note, weights + habits, half=True)


def _growth(contest: Contest, drawn: dict[Contestant, GraphHistory]) -> Panel:
    start = "Seed" if contest.run.is_crawl else "First sample"
    figures = [growth_figure(history, entry.label, start) for entry, history in drawn.items()]
    held = sum(has_history(entry.run) for entry in contest.entries)
    note = "Drag the slider to go back in time." if figures else "No drawing."
    if figures and not contest.run.is_crawl:
        note = f"The first trial{f' of {next(iter(drawn)).label}' if len(drawn) == 1 else ''}. {note}"
    if held > len(drawn):
        note += (
            f" Left out to keep the page small: {held - len(drawn)} of {held}. Report a job alone to see it."
        )
    return Panel("growth", "The observed graph", note, figures)
