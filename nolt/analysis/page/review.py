"""The page of a review: its recall curve, its PRISMA counts and its records."""

import numpy as np

from nolt.analysis.contests import Contest
from nolt.analysis.page.charts import POINTS, line_chart, spaced_steps
from nolt.analysis.page.crawl_tables import MAX_ROWS, MOST_LIKELY
from nolt.analysis.page.model import Cell, Panel, PanelRow, PanelTable, View
from nolt.analysis.page.nodes import shortened
from nolt.analysis.style import DASHED, Style, style_of
from nolt.runs.reader import Run
from nolt.runs.tables import damaged, read_table
from nolt.runs.writing import plain_cell

STAGES = {
    "identified": "Records identified",
    "duplicates": "Duplicates removed",
    "removed": "Removed for other reasons",
    "screened": "Records screened",
    "excluded": "Records excluded",
    "included": "Records included (reports to retrieve)",
    "skipped": "Skipped",
    "unread": "Not read",
}
ORIGINS = {"searched": "Searched", "chased": "Chased", "known": "Known beforehand"}
_COLUMNS = ("id", "title", "origin", "included", "chance", "note")


def review_view(contest: Contest) -> View:
    run = contest.run
    counts, verdict = (
        prisma_counts(run),
        str(run.summary["crawl"]["review"].get("stopping", {}).get("sentence", "")),
    )
    totals = {stage: sum(own) for stage, own in counts.items()}
    totals["records"] = totals["identified"] - totals["duplicates"] - totals["removed"]
    facts = {name.capitalize(): f"{totals[name]:,}" for name in ("records", "screened", "included")}
    records = read_table(run.path / "records.csv", _COLUMNS, _COLUMNS, _COLUMNS).to_pylist()
    panels = [_recall(run.recall_curve, totals)] if len(run.recall_curve) else []
    panels += [_prisma(counts), Panel("methods", "For a methods section", run.methods), *_records(records)]
    return View("Screening of titles and abstracts", verdict, facts, run.warnings, panels, "record")


def prisma_counts(run: Run) -> dict[str, list[int]]:
    """For each stage of the flow diagram, the count of each origin."""
    try:
        counts = [{"removed": 0} | run.summary["crawl"]["review"]["counts"][own] for own in ORIGINS]
        return {stage: [int(own[stage]) for own in counts] for stage in STAGES}
    except (KeyError, TypeError, ValueError):
        raise damaged(run.path / "summary.json", "it lacks the counts of its review") from None


def _recall(curve: np.ndarray, totals: dict[str, int]) -> Panel:
    steps = spaced_steps(len(curve), 3 * POINTS)
    by_chance = steps[None] * totals["included"] / max(totals["records"], 1)
    lines = [
        (style_of("scout")._replace(label="This review"), np.append(0, curve)[steps][None]),
        (Style("The same records in a random order", "#888888", DASHED), by_chance),
    ]
    note = "The included records against the records screened. Withdrawn decisions and skips do not count."
    return Panel("recall", "Recall curve", note, [line_chart("Recall", "Included", steps, lines)])


def _prisma(counts: dict[str, list[int]]) -> Panel:
    rows = [
        PanelRow(STAGES[stage], [Cell(f"{n:,}") for n in (*own, sum(own))]) for stage, own in counts.items()
    ]
    note = (
        "The numbers of a PRISMA 2020 flow diagram, up to the screening of titles and abstracts. Searched "
        "records belong under databases and registers, and the others under other methods. Records that the "
        "stopping rule left unread are those marked as ineligible by automation tools."
    )
    return Panel("prisma", "PRISMA counts", note, table=PanelTable(["Stage", *ORIGINS.values(), "All"], rows))


def _records(records: list[dict[str, str]]) -> list[Panel]:
    def row(record: dict[str, str], last: str) -> PanelRow:
        name, node = (shortened(plain_cell(record[key])) for key in ("title", "id"))
        return PanelRow(name or node, [Cell(record["origin"]), Cell(last)], small=node * bool(name))

    included = [row(own, plain_cell(own["note"])) for own in records if own["included"] == "1"]
    unread = [own for own in records if not own["included"] and own["chance"]][:MOST_LIKELY]
    likely = [row(own, _percent(own["chance"])) for own in unread]
    cut = f" The first {MAX_ROWS} are shown." * (len(included) > MAX_ROWS)
    panels = [
        Panel(
            "included",
            "Included records",
            f"records.csv has every record, and decisions.csv every decision.{cut}",
            table=PanelTable(["Record", "Origin", "Note"], included[:MAX_ROWS], text_columns=3),
        ),
        Panel(
            "likely",
            "Likeliest unread records",
            "The chances are the learner's own guesses.",
            table=PanelTable(["Record", "Origin", "Chance"], likely, text_columns=2),
        ),
    ]
    return [panel for panel in panels if panel.table and panel.table.rows]


def _percent(cell: str) -> str:
    try:
        return f"{float(cell):.0%}"
    except ValueError:
        return cell
