"""``nolt train``: graphs in; a ``learner.pt`` for ``checkpoint=`` out."""

import inspect
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nolt.cli.compose import Command, compose, plain
from nolt.cli.loading import load_graph
from nolt.cli.overrides import key_of, verbatim
from nolt.cli.schema import OPEN_GROUPS, keywords_of
from nolt.core.errors import NoltError
from nolt.core.formatting import show
from nolt.core.parts import build, factory, unbound
from nolt.settings import TrainSettings
from nolt.tracking.closing_tables import training_table

log = logging.getLogger("nolt")
HELP = """nolt train fits a learner over many episodes, and writes learner.pt to its run folder.

  nolt train learner=gnn method=imitation suite=nodes          teach it the true rewards
  nolt train learner=gnn graph=lastfm hydra.run.dir=trained    let it practise; the same command resumes
  nolt train learner=scout graphs=[a.csv,b.csv] validation.graphs=[c.csv]
  nolt learner=gnn graph=cora checkpoint=trained/learner.pt    use it, also in crawl and suggest

Keys, set as key=value. The groups are those of nolt --help.

$CONFIG
"""


@dataclass
class TrainKeys(TrainSettings):
    graph: Any = None  # the first of the graphs; a generator gives a new one for each episode
    tracker: Any = None


def main(argv: list[str]) -> None:
    if {"-m", "--multirun"} & set(argv):
        raise NoltError(
            "Training cannot be swept with -m. For one learner on several graphs, write graphs=[a,b]."
        )
    keys = [key_of(argument) for argument in argv]
    extra = ["graph=file"] if "graph.path" in keys and "graph" not in keys else []
    composed = compose([*map(_as_list, argv), *extra], Command("train", TrainKeys, HELP))
    config, folder = plain(composed), Path(composed.hydra.run.dir)
    keywords = keywords_of(config, TrainSettings)
    settings = TrainSettings.of(keywords)
    graphs = [*_chosen_graph(config["graph"]), *keywords.pop("graphs")]
    from nolt.training.loop import train

    name = settings.strategy().name
    choices = {group: composed.hydra.runtime.choices.get(group) for group in OPEN_GROUPS}
    config["choices"] = choices | {"learner": name, "graph": choices["graph"] or "training"}
    make_tracker = factory("tracker", config["tracker"])
    trackers = [build(make_tracker, config=config, folder=folder)] if make_tracker else []
    if not all(hasattr(tracker, "episode") and hasattr(tracker, "finish") for tracker in trackers):
        raise NoltError("A tracker of a training needs the methods episode(row) and finish(failed).")
    try:
        training = train(graphs, folder=folder, trackers=trackers, config=config, **keywords)
    except KeyboardInterrupt:
        if (folder / "training.pt").exists():
            log.info("To resume, run the same command with hydra.run.dir=%s.", folder)
        raise
    show(training_table(name, training.episodes, training.kept, training.validation, training.path))


def _chosen_graph(node: dict[str, Any] | None) -> list[Any]:
    """What ``graph=`` names, if anything. A generator is not called, so that each episode draws its own."""
    if not (make := factory("graph", node)) or node is None:
        return []
    is_generator = "seed" in inspect.signature(make).parameters and inspect.isroutine(unbound(make))
    return [make if is_generator else load_graph(node)]


def _as_list(argument: str) -> str:
    """Paths are taken as typed, and ``a,b`` means ``[a,b]``.

    >>> _as_list("graphs=my data.csv,ba")
    "graphs=['my data.csv','ba']"
    """
    key, _, value = argument.partition("=")
    if key not in ("graphs", "validation.graphs") or {"'", '"'} & set(value.lstrip("[")[:1]):
        return argument
    names = [name.strip() for name in value.removeprefix("[").removesuffix("]").split(",")]
    return f"{key}=[{','.join(verbatim(name) for name in names if name)}]"
