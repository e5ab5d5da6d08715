"""From the arguments of ``crawl()``, ``Crawler`` and ``Review`` to seeds, settings and a driver."""

from collections.abc import Callable, Iterable
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.core.parts import part
from nolt.crawl.driver import Driver
from nolt.crawl.settings import CrawlSettings, stored_settings
from nolt.crawl.start.reading import starting_graph
from nolt.sources.function import FunctionSource, node_id
from nolt.sources.records import count_names, field_names


def function_driver(
    neighbors: Callable[[Any], Any],
    seeds: Any,
    store: str | Path | None,
    keywords: dict[str, Any],
    usual_budget: int | None = CrawlSettings.budget,
) -> Driver:
    """A driver whose source is a Python function. ``keywords`` are those that ``Crawler`` lists."""
    given, stored = with_target(keywords), stored_settings(store, "crawl")
    graph, probed, exclude = (given.pop(key, None) for key in ("graph", "probed", "exclude"))
    edge_fields = field_names("edge_fields", given.pop("edge_fields", None))
    retry_failed = given.pop("retry_failed", False)
    options = {key: (stored.get("source") or {}).get(key) for key in ("directed", "counts")}
    options |= {key: given.pop(key) for key in ("directed", "counts") if key in given}
    directed, counts = bool(options["directed"]), count_names("counts", options["counts"])
    stored["budget"] = stored.get("budget") or usual_budget
    settings = CrawlSettings.going_on(stored, given | {"source": {"directed": directed, "counts": counts}})
    limit = None if settings.max_neighbors == "auto" else settings.max_neighbors
    source = FunctionSource(neighbors, limit, directed, counts, seeds)
    source.edge_fields = edge_fields
    start = None if graph is None else starting_graph(graph, probed, edge_fields=edge_fields)
    return Driver(source, settings, start, excluded_names(exclude), retry_failed)


def with_target(keywords: dict[str, Any]) -> dict[str, Any]:
    """In Python, ``target=RULE`` is short for the reward ``target`` with that rule."""
    given = dict(keywords)
    reward, rule = given.pop("reward", None), given.pop("target", None)
    if rule is None:
        return given if reward is None else given | {"reward": reward}
    if reward not in (None, "target"):
        raise NoltError("A target rule makes the reward 'target'. Leave out either reward or target.")
    return given | {"reward": part("reward", "target", label=rule)}


def seed_list(seeds: Any, key: str = "seeds") -> list[NodeId]:
    """One seed or several. A set is sorted, since its own order differs from process to process."""
    if isinstance(seeds, str | Integral):
        seeds = [seeds]
    if isinstance(seeds, bytes) or not isinstance(seeds, Iterable):
        raise NoltError(f"{key} must be a list of ids, not {seeds!r}.")
    return list(map(node_id, sorted(seeds, key=repr) if isinstance(seeds, set | frozenset) else seeds))


def excluded_names(exclude: Any, kind: str = "http", column: str | int | None = None) -> list[NodeId]:
    """A list of ids and handles, or a file of them as the source of this ``kind`` names its nodes."""
    if not isinstance(exclude, str | PathLike):
        return [] if exclude is None else seed_list(exclude, "exclude")
    from nolt.io.seeds import read_names

    return list(read_names(exclude, column, kind, keys=("exclude", "exclude_column")))
