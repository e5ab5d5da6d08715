"""A crawl in words, for the methods section of a paper."""

from typing import Any
from urllib.parse import urlsplit

from nolt.core.formatting import counted
from nolt.crawl.store.summary import Summary
from nolt.crawl.target import SCREENING

_SHOWN_SEEDS = 5
_SIDES = {"out": "outgoing links", "in": "incoming links", "both": "links in both directions"}
STOPS = {
    "budget_spent": "its budget was spent",
    "nothing_left_to_probe": "no node was left to query",
    "max_requests_spent": "its limit on requests was reached",
    "wait_above_max_wait": "the service asked for a long wait",
    "interrupted": "it was interrupted",
    "failed": "it met a fault",
}


def methods_paragraph(summary: Summary, edges: int) -> str:
    """The source, dates, seeds, strategy, budget, scope and incomplete lists."""
    info, (*earlier, latest) = summary.info, summary.settings or [{}]
    stop = STOPS.get(info["stop_reason"])
    sentences = [
        f"We crawled {source_of(info)} {dates_of(summary)}, starting from {_start(summary)}.",
        f"The next {info['unit']} was chosen by {_strategy(latest or info)}{_budget(latest)}.",
        *_changes(earlier, latest),
        f"The crawl made {counted(info['requests'], 'request')}, "
        f"queried {counted(summary.nodes_asked, 'node')}, "
        f"and found {counted(summary.nodes, 'node')} and {counted(edges, 'edge')}"
        + (f"; it stopped because {stop}." if stop else "."),
        scope_of(summary),
        gaps_of(summary),
        "The result is not a representative sample of the network.",
    ]
    return " ".join(sentences)


def source_of(info: dict[str, Any]) -> str:
    source = info["source"]
    name = {"python": "a source read from Python", "http": "a JSON API", "records": "the records alone"}.get(
        source.get("name"), source.get("name")
    )
    host = urlsplit(source.get("base_url") or source.get("url") or "").hostname
    facts = [host, source.get("network"), _SIDES.get(source.get("direction"))]
    return f"{name} ({', '.join(filter(None, facts))})" if any(facts) else str(name)


def dates_of(summary: Summary) -> str:
    if summary.first is None or summary.last is None:
        return "at dates that were not recorded" if summary.undated else "without reading a list"
    first, last = (moment[:16].replace("T", " ") for moment in (summary.first, summary.last))
    span = f"at {first} UTC" if first == last else f"from {first} to {last} UTC"
    return span + ", and earlier at dates that were not recorded" * summary.undated


def scope_of(summary: Summary) -> str:
    sentences = [
        f"An exclusion list kept {counted(count, 'node')} out of the data."
        if rule == "exclude"
        else f"The limit {rule} kept {counted(count, 'listed node')} from being queried."
        for rule, count in summary.kept_out.items()
    ]
    if summary.forgotten:
        sentences.append(f"We removed {counted(summary.forgotten, 'node')} afterwards.")
    return " ".join(sentences) or "No limit was set on which nodes could be queried."


def gaps_of(summary: Summary) -> str:
    lists, statuses = summary.lists, summary.statuses
    cut, partial = lists.get("truncated", 0), lists.get("partial", 0)
    text = f"Of {counted(sum(lists.values()), 'list')} begun, {cut + partial:,} remained incomplete"
    text += f" ({partial:,} read in part, {cut:,} cut off)." if cut + partial else "."
    lost = [f"{statuses[name]:,} {name}" for name in ("missing", "private", "failed") if name in statuses]
    return text + f" Nodes that gave no answer: {', '.join(lost)}." * bool(lost)


def _start(summary: Summary) -> str:
    seeds = summary.seeds
    shown = ", ".join(map(str, seeds[:_SHOWN_SEEDS])) + " and others" * (len(seeds) > _SHOWN_SEEDS)
    starts = [f"{counted(len(seeds), 'seed')} ({shown})"] * bool(seeds)
    starts += [f"a graph of {counted(summary.starting_nodes, 'node')}"] * bool(summary.starting_nodes)
    return " and ".join(starts) or "seeds that were removed afterwards"


def _strategy(settings: dict[str, Any]) -> str:
    goal, rule, about = settings["reward"].replace("_", " "), settings["rule"], settings["about"]
    if rule == SCREENING:
        goal = "nodes that we judged relevant"
    elif rule or about:
        goal = f"nodes with {rule}" if rule else f'nodes about "{about}"'
    tool = f"nolt {settings['version']} (random seed {settings['seed']})" if "version" in settings else "nolt"
    aim = "a reward of our own" if goal == "custom" else goal
    return f"the strategy {settings['learner']} of {tool}, looking for {aim}"


def _budget(settings: dict[str, Any]) -> str:
    if not settings:
        return ", with a budget that was not recorded"
    budget, cap = settings.get("budget"), settings.get("max_neighbors")
    text = f", with a budget of {counted(budget, settings['unit'])}" if budget else ", with no fixed budget"
    return text + (f" and at most {cap:,} entries of each list" if cap else "")


def _changes(earlier: list[dict[str, Any]], latest: dict[str, Any]) -> list[str]:
    """Settings that held for a part of the crawl only. A budget that was raised is no change of method."""
    changed = {
        f"{key}={', '.join(value) if isinstance(value, list) else value}" if value else f"no {key}": None
        for settings in earlier
        for key, value in settings.items()
        if key != "budget" and value != latest.get(key)
    }
    return [f"Earlier parts of the crawl ran with {', '.join(changed)}."] if changed else []
