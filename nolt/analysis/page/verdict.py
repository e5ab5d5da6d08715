"""A comparison in a sentence and in a table."""

from collections import Counter
from collections.abc import Sequence

from nolt.analysis.intervals import Interval, paired_difference, paired_gain
from nolt.analysis.page.entry import Entry
from nolt.analysis.page.groups import Comparison
from nolt.analysis.page.model import Cell, Row, Table
from nolt.analysis.settings import is_baseline
from nolt.core.formatting import amount, counted


def winner(comparison: Comparison) -> Entry | None:
    """The entry whose paired interval against every rival lies above zero, if there is one."""
    rivals = comparison.rivals
    return rivals[0] if len(rivals) > 1 and not _not_clearly_behind(rivals) else None


def _not_clearly_behind(rivals: list[Entry]) -> list[Entry]:
    return [other for other in rivals[1:] if _lead(rivals[0], other).sign < 1]


def verdict(comparison: Comparison) -> str:
    best, rivals = comparison.entries[0], comparison.rivals
    step = best.run.step_name
    if best.run.is_crawl:
        return _crawl_verdict(best)
    if not best.probes:
        return f"{best.label} made no {step}, so there is nothing to judge."
    total = best.total
    found = f"found {amount(total.mean)} {best.counted} in {counted(best.probes, step)}"
    if len(rivals) < 2:
        who = f"{best.label}, a yardstick that sees the hidden graph," if best.is_yardstick else best.label
        spread = (
            f"95% interval {_range(total)}, {total.n} trials" if total.n > 1 else "one trial, so no interval"
        )
        return f"{who} {found} ({spread})."
    if total.n < 2:
        return (
            f"{best.label} {found} and {rivals[1].label} found {amount(rivals[1].mean)}, "
            "but one trial cannot show which is better."
        )
    close = _not_clearly_behind(rivals)
    other = (close or rivals[1:])[0]
    lead = _difference(best, other)
    if not close:
        return (
            f"{best.label} wins: it {found}, {lead.text} against {other.label} (95% interval {lead.small})."
        )
    clear = [entry for entry in rivals[1:] if entry not in close]
    beaten = f", though it is clearly ahead of {clear[0].label}" if clear else ""
    return (
        f"No clear winner: {best.label} {found}, {lead.text} against {other.label} "
        f"(95% interval {lead.small}){beaten}."
    )


def _crawl_verdict(crawl: Entry) -> str:
    """The counts are of what the store holds now, so they leave out whoever was removed."""
    run, facts, size = crawl.run, crawl.run.summary["crawl"], crawl.run.summary["graph"]
    held = f"{counted(size.get('nodes', 0), 'node')} and {counted(size.get('edges', 0), 'edge')}"
    spent = (
        counted(facts["requests"], "request") if "requests" in facts else counted(crawl.probes, run.step_name)
    )
    text = f"The crawl holds {held}, from {spent}."
    if (about := facts.get("about")) and not run.rule:
        return f'{text} It was steered by the description "{about}". ' + "No node has been judged."
    if recent := facts.get("status", {}).get("Yield"):
        text += f" Its recent yield is {recent}."
    return text + _rule(run.rule)


def _rule(rule: str) -> str:
    if rule == "screening":
        return " A target is a node that was accepted in screening."
    return f" A target is a node that meets the rule {rule}." if rule else ""


def overall_verdict(comparisons: Sequence[Comparison]) -> str:
    contests = [comparison for comparison in comparisons if len(comparison.rivals) > 1]
    if not contests:
        return f"These {len(comparisons)} results share no task and seed, so none is ranked against another."
    if len(contests) == 1:
        return f"{contests[0].title}. {verdict(contests[0])}"
    wins = Counter(best.label for best in map(winner, contests) if best)
    if not wins:
        return f"None of the {len(contests)} comparisons has a clear winner."
    leaders = wins.most_common(3)
    parts = [f"{label} {'clearly wins ' * (i == 0)}{count}" for i, (label, count) in enumerate(leaders)]
    if others := wins.total() - sum(count for _, count in leaders):
        parts.append(f"other learners {others}")
    undecided = len(contests) - wins.total()
    rest = f"; {undecided} {'has' if undecided == 1 else 'have'} no clear winner" if undecided else ""
    return f"Of {len(contests)} comparisons, {', '.join(parts)}{rest}."


def ranking(comparison: Comparison) -> Table:
    best, top = comparison.entries[0], max(entry.mean for entry in comparison.entries)
    close, alone = _not_clearly_behind(comparison.rivals), len(comparison.entries) == 1
    rows, won, several = [], winner(comparison), len(best.totals) > 1
    bases = (
        entry for entry in comparison.entries if not alone and is_baseline(entry.run, comparison.baseline)
    )
    base = next(bases, None)
    for entry in comparison.entries:
        tag = "yardstick" if entry.is_yardstick else "winner" if entry is won else ""
        tag = "not clearly behind" if entry in close else tag
        cells = [_total(entry)]
        if not alone:
            cells.append(Cell("") if entry is best else _difference(best, entry))
        if base is not None:
            cells.append(Cell("") if entry is base else _difference(entry, base))
        cells += [Cell(amount(entry.totals.min()))] if several else []
        bar = max(0.0, entry.mean / top) if top > 0 and not alone else None
        rows.append(Row(entry.label, cells, entry.style.color, tag, bar))
    header = ["Learner", best.counted.capitalize(), f"Lead of {best.label}"]
    return Table(
        header[: 2 if alone else 3]
        + ([f"Gain over {base.label}"] if base else [])
        + ["Worst trial"] * several,
        rows,
    )


def overview(comparisons: Sequence[Comparison]) -> Table:
    rows = []
    for number, comparison in enumerate(comparisons, 1):
        best, rivals = comparison.entries[0], comparison.rivals
        standing = "" if len(rivals) < 2 else "clear winner" if winner(comparison) else "not clear"
        cells = [
            Cell(best.label, "yardstick" if best.is_yardstick else standing),
            Cell(amount(best.mean), best.counted),
            _difference(best, rivals[1]) if standing else Cell(""),
        ]
        rows.append(Row(comparison.title, cells, link=f"view-{number}"))
    return Table(["Task", "First", "Found", "Lead over second"], rows)


def _total(entry: Entry) -> Cell:
    total = entry.total
    return Cell(amount(entry.mean), _range(total) if total.n > 1 else "")


def _lead(ours: Entry, theirs: Entry) -> Interval:
    """A share of ``theirs``, or a plain difference if that is not above zero."""
    return (paired_gain if theirs.mean > 0 else paired_difference)(ours.totals, theirs.totals)


def _difference(ours: Entry, theirs: Entry) -> Cell:
    gain, spec = _lead(ours, theirs), "+,.1%" if theirs.mean > 0 else "+,.1f"
    return Cell(f"{gain.mean:{spec}}", f"{gain.low:{spec}} to {gain.high:{spec}}" if gain.n > 1 else "")


def _range(interval: Interval) -> str:
    return f"{amount(interval.low)} to {amount(interval.high)}"
