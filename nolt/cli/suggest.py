"""``nolt suggest``: a partial graph or a store in; ``suggestions.csv`` out."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from nolt.cli.build import input_files, load_graph, required
from nolt.cli.compose import plain
from nolt.cli.crawl_settings import compose_crawl
from nolt.cli.guard import no_junk
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import factory
from nolt.runs.ownership import SUGGESTIONS, OutputFolder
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
class SuggestSchema:
    graph: Any = None
    source: Any = None
    records: Any = None
    learner: Any = MISSING
    features: Any = None
    reward: Any = None
    probed: str | None = MISSING
    probed_column: Any = MISSING
    store: str | None = MISSING
    count: int = MISSING
    about: str | None = MISSING
    checkpoint: str | None = MISSING
    seed: int = MISSING
    overwrite: bool = MISSING


def main(argv: list[str]) -> None:
    ConfigStore.instance().store("suggest_schema", SuggestSchema, provider="nolt")
    node = compose_crawl(argv, "suggest", HELP)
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
    with no_junk(folder), output.replaced() as stage:
        write_table(stage / "suggestions.csv", ("rank", "id", "expected"), rows)
    print(f"{'rank':>4}  {'expected':>8}  id")
    for rank, node, expected in rows[:SHOWN]:
        print(f"{rank:>4}  {expected:>8}  {node if str(node).isprintable() else json.dumps(node)}")
    print(f"All {len(rows):,} are in {folder / 'suggestions.csv'}")


def _papers_to_chase(config: dict[str, Any], output: OutputFolder) -> None:
    """The best of what the included records cite and are cited by, unless the records have it already."""
    if not (config["records"] and config["source"]) or config["graph"]:
        raise NoltError("To chase citations, give both records=FILE and source=openalex, and no graph.")
    from nolt.review.cards import wrapped
    from nolt.review.suggesting import suggest_papers

    given = {key: config[key] for key in ("source", "learner", "features", "about", "seed")}
    with no_junk(folder := output.path), output.replaced() as stage:
        cards = suggest_papers(
            config["records"], config["store"], given, config["count"], stage / "suggestions"
        )
    for rank, card in enumerate(cards[:SHOWN], 1):
        print(f"{rank:>4}  {''.join(wrapped(card.title or str(card.id), 74, 1))}")
    print(
        f"All {len(cards):,} are in {folder / 'suggestions.ris'} and suggestions.csv, which ASReview imports."
    )
