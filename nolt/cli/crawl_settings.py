"""The crawl command's keys, and text that Hydra's grammar would refuse or turn into numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING, DictConfig

from nolt.cli.compose import compose
from nolt.cli.overrides import key_of, verbatim
from nolt.cli.schema import Exploration
from nolt.cli.store_arguments import split_seeds, unquoted
from nolt.core.errors import NoltError

_TEXT = {f"source.{key}" for key in ("url", "base_url", "neighbors", "next", "cursor", "cursor_param", "id")}
_TEXT |= {
    "source.in_url",
    "source.in_neighbors",
    "contact",
    "seeds_file",
    "probed",
    "only",
    "exclude",
    "records",
}
_BODIES = ("source.body", "source.in_body")  # Their quotes and backslashes are their own.

HELP = """nolt crawl collects a network through an API, and learns which node to query next.

  nolt crawl source=demo budget=200                                      try it offline
  nolt crawl source=openalex seeds=[W2741809807] unit=request budget=500 store=crawl.db
  nolt crawl source=http source.url=https://HOST/users/{id} source.neighbors=friends seeds=[ann]

The same command again resumes, and a larger budget extends.
Sources: openalex, bluesky, mastodon, github, wikipedia, http, demo. Learners: see nolt --help.
Keys, set as key=value. Add a source to see its own, as in: nolt crawl source=http --help

$CONFIG
hydra.run.dir=FOLDER names the run folder.
"""


@dataclass
class CrawlSchema:
    source: Any = None
    learner: Any = MISSING
    features: Any = None
    reward: Any = MISSING
    tracker: Any = MISSING
    seeds: Any = MISSING
    seeds_file: str | None = MISSING
    store: str | None = MISSING
    budget: int = MISSING
    max_requests: int | None = MISSING
    max_neighbors: Any = MISSING
    max_wait: float = MISSING
    retry_failed: bool = MISSING
    contact: str | None = MISSING
    export: Any = MISSING
    seed: int = MISSING
    seeds_column: Any = None
    graph: Any = None
    probed: str | None = None
    probed_column: Any = None
    unit: str = "node"
    concurrency: int | None = None
    horizon: int = 1000
    text: Any = None
    about: str | None = None
    checkpoint: str | None = None
    max_depth: int | None = None
    only: Any = None
    exclude: Any = None
    exclude_column: Any = None
    exploration: Exploration = field(default_factory=Exploration)


@dataclass
class ScreenSchema(CrawlSchema):
    records: Any = None
    chase: str | None = None
    recall: float = 0.95
    confidence: float = 0.95


def compose_crawl(argv: Sequence[str], name: str = "crawl", usage: str = HELP) -> DictConfig:
    """The config of a crawl. ``--help`` and ``--cfg`` print and exit."""
    if {"-m", "--multirun"} & set(argv):
        raise NoltError(
            f"nolt {name} cannot be swept with -m. Run one command for each, with a store of its own."
        )
    ConfigStore.instance().store(
        "crawl_schema", ScreenSchema if name == "screen" else CrawlSchema, provider="nolt"
    )
    extra = [f"hydra.help.template={verbatim(usage)}"] if {"-h", "--help"} & set(argv) else []
    return compose([*map(as_typed, argv), *extra], name)


def as_typed(argument: str) -> str:
    """Quote seeds, addresses and paths, unless their author has.

    >>> as_typed("seeds=[007, @ann,10.1000/a(b)]")
    "seeds=['007','@ann','10.1000/a(b)']"
    """
    left, equals, value = argument.partition("=")
    key = key_of(argument)
    if not equals or value == "null" or argument.startswith("~"):
        return argument
    if key == "seeds" or (
        key in ("only", "exclude", "records") and re.fullmatch(r"""['"]?\[.*\]['"]?""", value)
    ):
        return f"{left}=[{','.join(map(verbatim, split_seeds(value)))}]"
    if key.startswith("source.") and key != "source.base_url" and "${oc.env" in value:
        raise NoltError(
            f"{key} is saved, so it cannot read the environment. For a token, see source.token_env."
        )
    if key in _BODIES and value[:1] not in ("'", '"'):
        return f"{left}={verbatim(value)}"
    return f"{left}={verbatim(unquoted(value))}" if key in _TEXT and "${" not in value else argument


def read_seeds(config: dict[str, Any], kind: str = "http") -> list[str]:
    """Those in ``seeds``, then those in ``seeds_file``, as the source of this ``kind`` wants them."""
    from nolt.graphs.seeds import clean_seed, read_seed_file
    from nolt.graphs.seeds.identifiers import is_other_page

    given = config["seeds"] or []
    seeds = [str(seed) for seed in (given if isinstance(given, list) else [given])]
    for seed in seeds:
        if re.search("[\0-\x1f\ud800-\udfff]", seed):
            raise NoltError(f"The seed {seed!r} holds a control character. Give one plain seed at a time.")
        if is_other_page(seed, kind) and not seed.startswith(
            str((config["source"] or {}).get("base_url")).removesuffix("/api/v3")
        ):
            raise NoltError(
                f"The seed {seed} is not the address of a profile. Give an account's name or address."
            )
    seeds = [clean_seed(seed, kind) for seed in seeds]
    if config["seeds_file"]:
        seeds += read_seed_file(config["seeds_file"], config.get("seeds_column"), kind)
    return list(dict.fromkeys(filter(None, seeds)))
