"""``nolt suggest``: a partial graph or a store in; ``suggestions.csv`` out."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nolt.cli.compose import Command, plain
from nolt.cli.crawl_settings import compose_crawl
from nolt.cli.loading import input_files, load_graph, required
from nolt.core.errors import NoltError, check_int
from nolt.core.formatting import show
from nolt.core.parts import factory
from nolt.runs.ownership import SUGGESTIONS, OutputFolder, remove_if_empty
from nolt.runs.writing import write_table

SHOWN = 10
HELP = """nolt suggest says which nodes to query next. Only records= makes requests.

  nolt suggest graph=file graph.path=edges.csv probed=done.txt count=50
  nolt suggest store=crawl.db
  nolt suggest records=asreview_export.csv source=openalex      papers to chase, as a file for ASReview
  nolt suggest graph=file graph.path=edges.csv graph.labels=papers.csv graph.text_column=title reward=target

Keys, set as key=value. Add graph=file to see the options for reading a file.

$CONFIG
hydra.run.dir=FOLDER names the folder for suggestions.csv.
"""


@dataclass
class SuggestKeys:
    graph: Any = None
    source: Any = None  # with records
    records: Any = None  # a review's export with its decisions, in place of a graph
    learner: Any = "scout"
    features: Any = None  # None is the learner's own.
    reward: Any = None  # None is new_nodes, or what a store's crawl aimed at.
    probed: str | None = None  # a file of the ids that you have queried; None guesses them from the graph
    probed_column: Any = None  # the column of that file, if it is a table
    store: str | None = None  # a crawl's store, in place of graph and probed
    count: int = 50
    about: str | None = None  # a description of the nodes that you are looking for
    checkpoint: str | None = None  # a learner.pt to start from
    seed: int = 0  # breaks ties
    overwrite: bool = False  # Replace files in the folder that are not earlier suggestions.


def main(argv: list[str]) -> None:
    node = compose_crawl(argv, Command("suggest", SuggestKeys, HELP))
    config, folder = plain(node), Path(node.hydra.run.dir).expanduser()
    check_int("count", config["count"], 1)
    records = [config["records"]] if isinstance(config["records"], str) else config["records"] or []
    inputs = [*records, *input_files(config["graph"] or {}), *filter(None, [config["probed"]])]
    output = OutputFolder(folder, SUGGESTIONS, config["overwrite"], inputs)
    if records or config["source"]:
        output.check(["suggestions.csv", "suggestions.ris"])
        return _papers_to_chase(config, output)
    output.check(["suggestions.csv"])
    graph = load_graph(config["graph"]) if config["graph"] else None

    from nolt.crawl.suggestions import suggest

    options = {
        key: config[key]
        for key in ("probed", "probed_column", "store", "count", "about", "checkpoint", "seed")
    }
    options |= {group: factory(group, config[group]) for group in ("features", "reward")}
    batch = suggest(graph, learner=required("learner", config["learner"]), **options)
    if not batch:
        raise NoltError("Every node has been queried, so there is nothing to suggest. Check probed=.")
    rows = [(rank, node, "" if expected is None else f"{expected:.4g}") for rank, node, expected in batch]
    with remove_if_empty(folder), output.replaced() as stage:
        write_table(stage / "suggestions.csv", ("rank", "id", "expected"), rows)
    show(f"{'rank':>4}  {'expected':>8}  id")
    for rank, node, expected in rows[:SHOWN]:
        show(f"{rank:>4}  {expected:>8}  {node if str(node).isprintable() else json.dumps(node)}")
    show(f"All {len(rows):,} are in {folder / 'suggestions.csv'}")


def _papers_to_chase(config: dict[str, Any], output: OutputFolder) -> None:
    """The best of what the included records cite and are cited by, unless the records have it already."""
    if not (config["records"] and config["source"]) or config["graph"]:
        raise NoltError("To chase citations, give both records=FILE and source=openalex, and no graph.")
    from nolt.review.suggesting import suggest_papers
    from nolt.review.terminal import wrapped

    given = {key: config[key] for key in ("source", "learner", "features", "about", "seed")}
    with remove_if_empty(folder := output.path):
        cards = suggest_papers(config["records"], config["store"], given, config["count"], output)
    for rank, card in enumerate(cards[:SHOWN], 1):
        show(f"{rank:>4}  {''.join(wrapped(card.title or str(card.id), 74, 1))}")
    show(
        f"All {len(cards):,} are in {folder / 'suggestions.ris'} and suggestions.csv, which ASReview imports."
    )
