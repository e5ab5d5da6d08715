"""The crawl command's keys, and text that Hydra's grammar would refuse or turn into numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING, DictConfig

from nolt.cli.compose import compose
from nolt.cli.overrides import key_of, verbatim
from nolt.cli.schema import Exploration
from nolt.core.errors import NoltError

_TEXT = {f"source.{key}" for key in ("url", "base_url", "neighbors", "next", "cursor", "cursor_param", "id")}
_TEXT |= {"contact", "seeds_file"}
_ITEM = re.compile(r"""\s*("(?:\\.|[^"])*"|'(?:\\.|[^'])*'|(?:\\.|[^,])*?)\s*(?:,|\Z)""", re.DOTALL)

HELP = """nolt crawl collects a network through an API, and learns which node to query next.

  nolt crawl source=demo budget=200                                      try it offline
  nolt crawl source=openalex seeds=[W2741809807] budget=500 store=crawl.db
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
    max_neighbors: int | None = MISSING
    max_wait: float = MISSING
    retry_failed: bool = MISSING
    contact: str | None = MISSING
    export: Any = MISSING
    seed: int = MISSING
    exploration: Exploration = field(default_factory=Exploration)


def compose_crawl(argv: Sequence[str]) -> DictConfig:
    """The config of a crawl. ``--help`` and ``--cfg`` print and exit."""
    if {"-m", "--multirun"} & set(argv):
        raise NoltError("A crawl cannot be swept with -m. Run one command for each, with a store of its own.")
    ConfigStore.instance().store("crawl_schema", CrawlSchema, provider="nolt")
    extra = [f"hydra.help.template={verbatim(HELP)}"] if {"-h", "--help"} & set(argv) else []
    return compose([*map(as_typed, argv), *extra], "crawl")


def as_typed(argument: str) -> str:
    """Quote seeds, addresses and paths, unless their author has.

    >>> as_typed("seeds=[007, @ann,10.1000/a(b)]")
    "seeds=['007','@ann','10.1000/a(b)']"
    """
    left, equals, value = argument.partition("=")
    key = key_of(argument)
    if not equals or value == "null" or argument.startswith("~"):
        return argument
    if key == "seeds":
        return f"{left}=[{','.join(map(verbatim, split_seeds(value)))}]"
    if key.startswith("source.") and key != "source.base_url" and "${oc.env" in value:
        raise NoltError(
            f"{key} is saved, so it cannot read the environment. For a token, see source.token_env."
        )
    return f"{left}={verbatim(_bare(value))}" if key in _TEXT and "${" not in value else argument


def split_seeds(text: str) -> list[str]:
    """``[a,b]``, ``a,b`` or ``a``. Outside brackets, a comma before a space belongs to the seed."""
    text = text.strip()
    if len(text) > 3 and text[0] + text[-1] in ("''", '""') and text[1] + text[-2] == "[]":
        text = text[1:-1]
    text = text[1:-1] if text.startswith("[") and text.endswith("]") else text.replace(", ", r"\, ")
    return [seed for item in _ITEM.findall(text) if (seed := _bare(item))]


def _bare(text: str) -> str:
    """Without the quotes and backslashes that Hydra would have needed."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    return re.sub(r"""\\([\\()\[\]{}:=,'" ])""", r"\1", text)


def read_seeds(config: dict[str, Any]) -> list[str]:
    """Those in ``seeds``, then the lines of ``seeds_file`` that are neither blank nor comments."""
    given = config["seeds"] or []
    seeds = [str(seed) for seed in (given if isinstance(given, list) else [given])]
    if config["seeds_file"]:
        path = Path(config["seeds_file"]).expanduser()
        data = path.read_bytes()
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
        lines = [line for raw in re.split("[\r\n]", text) if (line := raw.strip()) and line[0] != "#"]
        if not lines or "\0" in text:
            raise NoltError(f"{path} holds no seeds. It must be a text file with one seed on each line.")
        seeds += [line[1:-1].replace('""', '"') if re.fullmatch('".+"', line) else line for line in lines]
    for seed in seeds:
        if re.search("[\0-\x1f\ud800-\udfff]", seed):
            raise NoltError(f"The seed {seed!r} holds a control character. Give one plain seed at a time.")
    return list(dict.fromkeys(seed.strip() for seed in seeds if seed.strip()))
