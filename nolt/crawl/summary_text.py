"""A crawl's summary in words, for ``nolt status``, the report and the methods section of a paper."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import Any
from urllib.parse import urlsplit

from nolt.core.formatting import amount, counted, unit_of
from nolt.crawl.events import SettingsChanged
from nolt.crawl.rules import SCREENING, limit_names
from nolt.crawl.summary import Summary

_SHOWN = 5  # seeds or top nodes in one sentence
_SOURCES = {"python": "a source read from Python", "http": "a JSON API", "records": "the records alone"}
_SIDES = {"out": "outgoing links", "in": "incoming links", "both": "links in both directions"}
_STOPS = {
    "budget_spent": "its budget was spent",
    "nothing_left_to_probe": "no node was left to query",
    "max_requests_spent": "its limit on requests was reached",
    "wait_above_max_wait": "the service asked for a long wait",
    "interrupted": "it was interrupted",
    "failed": "it met a fault",
}


def methods_paragraph(summary: Summary, edges: int) -> str:
    """The source, dates, seeds, strategy, budget, scope and incomplete lists."""
    asked = f"queried {counted(summary.nodes_asked, 'node')}"
    if summary.removed_asks:
        asked += f" ({summary.removed_asks:,} of them since removed)"
    sentences = [
        f"We crawled {source_of(summary.info)} {dates_of(summary)}, starting from {start_of(summary)}.",
        *stages_of(summary),
        f"The crawl made {counted(summary.info['requests'], 'request')} and {asked}{_budget_of(summary)}.",
        f"It {'' if summary.is_finished else 'is '}{state_of(summary)}.",
        scope_of(summary),
        f"The data holds {counted(summary.nodes, 'node')} and {counted(edges, 'edge')}.",
        gaps_of(summary),
        coverage_of(summary),
        "The result is not a representative sample of the network.",
    ]
    return " ".join(filter(None, sentences))


def status_lines(summary: Summary) -> dict[str, str]:
    """Where a crawl stands, by topic."""
    statuses = ", ".join(f"{count:,} {status}" for status, count in summary.statuses.items())
    spent = f"{counted(summary.info['requests'], 'request')} for {counted(summary.nodes_asked, 'node')}"
    top = ", ".join(f"{node.id} ({node.stated:,.0f})" for node in summary.top[:_SHOWN])
    if summary.is_running:
        state = "running"
    elif summary.is_finished:
        state = state_of(summary)
    else:
        state = "stopped, and unfinished: " + _STOPS.get(
            summary.info["stop_reason"], "no reason was recorded"
        )
    lines = {
        "State": state + wait_of(summary),
        "Source": f"{source_of(summary.info)}, {dates_of(summary)}",
        "Start": start_of(summary),
        "Work": " ".join(stages_of(summary)),
        "Spent": spent + _budget_of(summary),
        "Yield": yield_of(summary),
        "Nodes": f"{summary.nodes:,} ({statuses})",
        "Lists": f"{gaps_of(summary)} {coverage_of(summary)}".strip(),
        "Scope": scope_of(summary),
        "Top": top and f"by {summary.top_by}: {top}",
    }
    coming, last = summary.next_run, summary.stages[-1].settings if summary.stages else None
    if coming.used and coming != last:
        budget = coming.settings.get("budget")
        limit = f", with a budget of {counted(budget, coming.settings['unit'])}" if budget else ""
        lines["Next"] = f"It goes on with {_method(coming)}{limit}."
    return {topic: text for topic, text in lines.items() if text}


def source_of(info: dict[str, Any]) -> str:
    source = info["source"]
    name = _SOURCES.get(source.get("name"), source.get("name"))
    host = urlsplit(source.get("base_url") or source.get("url") or "").hostname
    facts = [host, source.get("network"), _SIDES.get(source.get("direction"))]
    return f"{name} ({', '.join(filter(None, facts))})" if any(facts) else str(name)


def dates_of(summary: Summary) -> str:
    if summary.first is None or summary.last is None:
        return "at dates that were not recorded" if summary.undated else "without reading a list"
    first, last = (moment[:16].replace("T", " ") for moment in (summary.first, summary.last))
    span = f"at {first} UTC" if first == last else f"from {first} to {last} UTC"
    return f"{span}, and earlier at dates that were not recorded" if summary.undated else span


def start_of(summary: Summary) -> str:
    first, later, waiting = summary.seeds
    starts = [_seeds(first, "seed")] if first else []
    if summary.starting_nodes:
        starts.append(f"a graph of {counted(summary.starting_nodes, 'node')}")
    text = " and ".join(starts) or ("seeds that were removed afterwards" if summary.stages else "no seed yet")
    if later:
        text += f", with {_seeds(later, 'further seed')} added later"
    if waiting:
        text += f", and left {counted(len(waiting), 'other seed')} unqueried"
    return text


def stages_of(summary: Summary) -> list[str]:
    """One sentence for each part of the crawl. A budget that was raised is no change of method."""
    parts = [
        (method, sum(stage.requests for stage in stages))
        for method, stages in groupby(summary.stages, lambda stage: _method(stage.settings))
    ]
    if len(parts) == 1:
        return [f"We used {parts[0][0]}."]
    return [
        f"For the {'next' if place else 'first'} {counted(requests, 'request')}, we used {method}."
        for place, (method, requests) in enumerate(parts)
    ]


def state_of(summary: Summary) -> str:
    reason = _STOPS.get(summary.info["stop_reason"])
    if summary.is_finished:
        return f"stopped because {reason}"
    if summary.is_running:
        return "unfinished, and still running"
    if reason:
        return f"unfinished: it stopped because {reason}"
    return "unfinished: it stopped without a recorded reason"


def wait_of(summary: Summary) -> str:
    if summary.not_before <= time.time() + 1:
        return ""
    moment = datetime.fromtimestamp(summary.not_before, UTC)
    return f"; the service allows the next request at {moment:%F %T} UTC"


def yield_of(summary: Summary) -> str:
    steps, reward, pages = summary.recent
    if not steps or (summary.info["reward"] == "target" and summary.info["rule"] is None):
        return ""
    unit, earned = summary.info["unit"], unit_of(summary.info["reward"])
    last = counted(steps, "probe" if unit == "node" else unit)
    text = f"{amount(reward / steps)} {earned} for each of the last {last}"
    return f"{text} ({amount(reward / pages)} for each page)" if unit == "node" and pages else text


def scope_of(summary: Summary) -> str:
    sentences = [
        f"An exclusion list kept {counted(count, 'node')} out of the data."
        if limit == "exclude"
        else f"The limit {limit} kept {counted(count, 'listed node')} from being queried."
        for limit, count in summary.kept_out.items()
    ]
    if not any(_limits(stage.settings) for stage in summary.stages if stage.settings) and not sentences:
        sentences.append("No limit was set on which nodes could be queried.")
    if summary.forgotten:
        sentences.append(f"We removed {counted(summary.forgotten, 'node')} afterwards.")
    return " ".join(sentences)


def gaps_of(summary: Summary) -> str:
    lists, statuses = summary.lists, summary.statuses
    cut, partial = lists.get("truncated", 0), lists.get("partial", 0)
    text = f"Of {counted(sum(lists.values()), 'list')} begun, {cut + partial:,} remained incomplete"
    text += f" ({partial:,} read in part, {cut:,} cut off)." if cut + partial else "."
    lost = [f"{statuses[name]:,} {name}" for name in ("missing", "private", "failed") if name in statuses]
    return f"{text} Nodes that gave no answer: {', '.join(lost)}." if lost else text


def coverage_of(summary: Summary) -> str:
    nodes, stated, read = summary.coverage
    if not stated:
        return ""
    share = min(read / stated, 0.999) if read < stated else 1
    return (
        f"The service states {stated:,} entries for {counted(nodes, 'node')} whose lists were begun, "
        f"and {read:,} of them ({share:.1%}) were read."
    )


def strategy_of(change: SettingsChanged) -> str:
    """The learner, with its unusual options, nolt's version and the random seed."""
    used = change.used
    facts = [f"{key}={value}" for key, value in used.get("options", {}).items()]
    facts += [f"random seed {change.settings['seed']}"] if "seed" in change.settings else []
    tool = f"nolt {used.get('version', '')}".strip()
    return f"{used['learner']} of {tool} ({', '.join(facts)})" if facts else f"{used['learner']} of {tool}"


def _seeds(seeds: Sequence[object], noun: str) -> str:
    others = " and others" if len(seeds) > _SHOWN else ""
    return f"{counted(len(seeds), noun)} ({', '.join(map(str, seeds[:_SHOWN]))}{others})"


def _budget_of(summary: Summary) -> str:
    return f", within a budget of {counted(summary.budget, summary.info['unit'])}" if summary.budget else ""


def _limits(change: SettingsChanged) -> list[str]:
    scope = {"max_depth": change.settings.get("max_depth"), "only": change.settings.get("only") or ()}
    return list(limit_names(scope).values())


def _method(change: SettingsChanged | None) -> str:
    if change is None:
        return "settings that were not recorded"
    used, about = change.used, change.settings.get("about")
    goal = "a reward of our own" if used["reward"] == "custom" else unit_of(used["reward"])
    if used["rule"] == SCREENING:
        goal = "nodes that we judged relevant"
    elif used["rule"] or about:
        goal = f"nodes with {used['rule']}" if used["rule"] else f'nodes about "{about}"'
    unit = change.settings.get("unit", "node")
    text = f"the strategy {strategy_of(change)} to choose each next {unit}, looking for {goal}"
    if cap := used.get("max_neighbors"):
        text += f" and reading at most {cap:,} entries of each list"
    if limits := _limits(change):
        text += f", within the scope {' and '.join(limits)}"
    return text if "version" in used else f"{text} (in its last run; any earlier settings were not recorded)"
