"""The tables that only a crawl has: where it stands, its top nodes, targets and half-read lists."""

import numpy as np

from nolt.analysis.page.model import Cell, Panel, PanelRow, PanelTable
from nolt.analysis.page.nodes import Nodes, shortened
from nolt.core.formatting import counted
from nolt.runs.reader import Run
from nolt.runs.tables import damaged
from nolt.runs.writing import plain_cell

MAX_ROWS, MOST_LIKELY = 500, 50
_SIDES = {"out": "outgoing", "in": "incoming", "both": "neighbours"}
_STATES = {"partial": "can go on", "truncated": "cut off"}
_BIAS = (
    "A crawl is not a representative sample: it goes where there is most to find, and sees few edges of the "
    "nodes that it has not queried. Taken at face value after 500 requests on eight real graphs, a crawl "
    "for the most nodes was wrong by 63% on the network's size and by 105% on its mean degree. Do not "
    "estimate sizes, degrees or shares of the whole network from it. It is good for finding nodes, hubs and "
    "the members of a topic, and for the neighbourhoods of the nodes whose lists are complete."
)


def crawl_panels(run: Run) -> list[Panel]:
    nodes = Nodes(run)
    panels = [_standing(run), _top_nodes(run), _targets(run, nodes), _likely_targets(nodes)]
    panels += [_half_read(run, nodes), _statuses(nodes)]
    record = [Panel("methods", "For a methods section", run.methods)] if run.methods else []
    return [*filter(None, panels), *record, Panel("sample", "What this sample can show", _BIAS)]


def _standing(run: Run) -> Panel | None:
    """What ``nolt status`` says."""
    lines = run.summary["crawl"].get("status")
    if not isinstance(lines, dict):
        return None
    rows = [PanelRow(str(topic), [Cell(str(text))]) for topic, text in lines.items() if topic != "Top"]
    return Panel(
        "standing", "Where the crawl stands", "", table=PanelTable(["Topic", "State"], rows, text_columns=2)
    )


def _top_nodes(run: Run) -> Panel | None:
    facts, rows = run.summary["crawl"], []
    try:
        for node in facts.get("top", ()):
            name, own_id = shortened(str(node["name"])), shortened(str(node["id"]))
            cells = [Cell(str(node["status"])), Cell(f"{node['stated']:,.0f}")]
            rows.append(PanelRow(name or own_id, cells, small=own_id if name not in ("", own_id) else ""))
    except (KeyError, TypeError, ValueError):
        raise damaged(run.path / "summary.json", "its top nodes are not whole") from None
    note = "By the service's own counts. Degrees in the crawl rank nodes badly, since most lists are unread."
    table = PanelTable(["Node", "Status", str(facts.get("top_by"))], rows, text_columns=2)
    return Panel("top", "Top nodes", note, table=table) if rows else None


def _targets(run: Run, nodes: Nodes) -> Panel | None:
    if nodes.labels is None or not run.rule:
        return None
    targets, judged = np.flatnonzero(nodes.labels == 1), np.count_nonzero(nodes.labels >= 0)
    rows = []
    for node in targets[:MAX_ROWS]:
        found = f"{nodes.found[node]:,}" if nodes.found[node] else "seed"
        cells = [Cell(nodes.name(nodes.led_by[node])), Cell(found)]
        rows.append(PanelRow(nodes.name(node), cells, small=nodes.id_under_title(node)))
    how = "were accepted in screening" if run.rule == "screening" else f"meet the rule {run.rule}"
    note = (
        f"Targets are the nodes that {how}: {len(targets):,} of the {judged:,} judged so far, seeds included."
    )
    table = PanelTable(["Target", "Reached from", f"Listed by {run.step_name}"], rows, text_columns=2)
    return Panel("targets", "Targets", note + _rest(len(targets), "nodes.csv"), table=table if rows else None)


def _likely_targets(nodes: Nodes) -> Panel | None:
    if nodes.labels is None:
        return None
    unjudged = np.flatnonzero((nodes.labels < 0) & np.isfinite(nodes.chances))
    rows = []
    for node in unjudged[np.argsort(-nodes.chances[unjudged], kind="stable")][:MOST_LIKELY]:
        cells = [Cell(nodes.name(nodes.led_by[node])), Cell(f"{nodes.chances[node]:.0%}")]
        rows.append(PanelRow(nodes.name(node), cells, small=nodes.id_under_title(node)))
    note = "Of the nodes not yet judged, the learner rates these highest. The chances are its own guesses."
    table = PanelTable(["Node", "Reached from", "Chance"], rows, text_columns=2)
    return Panel("likely", "Likely targets", note, table=table) if rows else None


def _half_read(run: Run, nodes: Nodes) -> Panel | None:
    if not run.has("lists"):
        return None
    lists = run.table("lists", ("id", "side", "read", "length", "status"))
    read, length = lists["read"], lists["length"]
    if object in (read.dtype, length.dtype) or not np.isfinite(read).all():
        raise damaged(run.path / "lists.csv", "a count in it is no number")
    unfinished = np.flatnonzero(lists["status"] != "complete")
    if not len(unfinished):
        return None
    unread, owners = np.clip(length - read, 0, None), nodes.positions(lists["id"])
    rows = []
    for i in unfinished[np.argsort(-np.nan_to_num(unread[unfinished]), kind="stable")][:MAX_ROWS]:
        side, status = lists["side"][i], lists["status"][i]
        share = min(1.0, read[i] / length[i]) if length[i] > 0 else None
        amount = Cell(f"{read[i]:,.0f}", "length unknown")
        if share is not None:
            amount = Cell(f"{read[i]:,.0f} of {length[i]:,.0f}", f"{share:.0%}")
        cells = [Cell(_SIDES.get(side, side)), amount, Cell(_STATES.get(status, status))]
        rows.append(
            PanelRow(nodes.name(owners[i]) or shortened(plain_cell(lists["id"][i])), cells, bar=share)
        )
    note = f"Of {counted(len(read), 'list')} begun, {len(unfinished):,} did not reach the end."
    if known := np.count_nonzero(np.isfinite(unread[unfinished])):
        left = np.nansum(unread[unfinished])
        note += f" Unread entries in the {known:,} whose length is known: {left:,.0f}."
    note += " The graph lacks the unread entries, so these nodes' degrees are too low."
    table = PanelTable(["Node", "List", "Entries read", "State"], rows)
    return Panel("lists", "Half-read lists", note + _rest(len(unfinished), "lists.csv"), table=table)


def _statuses(nodes: Nodes) -> Panel:
    counts, total = nodes.statuses, len(nodes)
    rows = [
        PanelRow(status, [Cell(f"{count:,}"), Cell(f"{count / total:.1%}")], bar=count / total)
        for status, count in counts.most_common()
    ]
    note = "A partial node has a list that is half read or not begun. " * ("partial" in counts)
    note += "For what its latest steps found, run nolt status on its store."
    return Panel("status", "Nodes by status", note, table=PanelTable(["Status", "Nodes", "Share"], rows))


def _rest(count: int, file: str) -> str:
    return f" The first {MAX_ROWS} are shown; {file} has them all." if count > MAX_ROWS else ""
