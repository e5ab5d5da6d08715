"""Turn the arguments of ``nolt crawl`` or ``nolt screen`` into settings, starting from the store's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from nolt.cli.compose import Command, compose, parse, plain
from nolt.cli.overrides import key_of, verbatim
from nolt.cli.store_arguments import split_seeds, unquoted
from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN, SOURCES
from nolt.crawl.settings import PARTS, CrawlSettings, ReviewSettings, stored_settings, target_of

#: Keys whose values are taken as typed, where Hydra's grammar would refuse them or read them as numbers.
_TEXT = {f"source.{key}" for key in ("url", "base_url", "neighbors", "next", "cursor", "cursor_param", "id")}
_TEXT |= {"source.in_url", "source.in_neighbors"}
_TEXT |= {"contact", "seeds_file", "probed", "only", "exclude", "records"}
_PAGING = ("url", "body", "next", "cursor")
_BODIES = ("source.body", "source.in_body")  # Their quotes and backslashes are their own.

HELP = """nolt crawl collects a network through an API, and learns which node to query next.

  nolt crawl source=demo budget=200                                      try it offline
  nolt crawl source=openalex seeds=[W2741809807] unit=request budget=500 store=crawl.db
  nolt crawl source=http source.url=https://HOST/users/{id} source.neighbors=friends seeds=[ann]

A store keeps its settings: nolt crawl store=crawl.db resumes, and a larger budget extends.
Sources: openalex, bluesky, mastodon, github, wikipedia, http, demo. Learners: see nolt --help.
Keys, set as key=value. Add a source to see its own, as in: nolt crawl source=http --help

$CONFIG
hydra.run.dir=FOLDER names the run folder.
"""


@dataclass
class CrawlKeys(CrawlSettings):
    """The settings that a store keeps, and what one command adds to it or does with it."""

    seeds: Any = field(default_factory=list)  # ids, DOIs, addresses, handles or titles
    seeds_file: str | None = None  # a list, a table, RIS, BibTeX or a pasted reference list
    seeds_column: Any = None  # the column of a table that holds the seeds
    graph: Any = None  # a graph to start from
    probed: str | None = None  # a file of the ids in it that you have already queried
    probed_column: Any = None
    exclude: Any = None  # a file of ids or handles that are never stored
    exclude_column: Any = None
    store: str | None = None  # the SQLite file; None is one under outputs/stores that the same command finds
    retry_failed: bool = False  # Try again the nodes that failed in earlier runs.
    export: Any = field(default_factory=list)  # graphml, gexf or ris
    overwrite: bool = False  # Replace files in the run folder that are not this store's results.
    tracker: Any = None


@dataclass
class ScreenKeys(ReviewSettings, CrawlKeys):
    records: Any = None  # the export of a search, or a list of them
    export: Any = field(default_factory=lambda: ["ris"])  # graph.ris has the included records alone.


CRAWL = Command("crawl", CrawlKeys, HELP)


class CrawlCommand:
    """The arguments of ``nolt crawl`` or ``nolt screen``, composed into a config.

    Attributes:
        config: every key, with its default where the words do not set it.
        choices: the name that was chosen in each config group.
        is_offline: whether ``source=null`` was typed.
    """

    def __init__(self, argv: Sequence[str], command: Command = CRAWL) -> None:
        name = command.config_name
        self.name, self.kind = name, ReviewSettings if name == "screen" else CrawlSettings
        self.is_offline = "source=null" in argv
        argv = [word for word in argv if word != "source=null"]
        arguments = parse(argv, command)
        self._typed = {key_of(word) for word in arguments.overrides}
        self._has_config_file = arguments.config_name != name or arguments.config_path is not None
        node = compose_crawl([*self._stored_choices(argv), *argv], command)
        self.config, self.choices = plain(node), node.hydra.runtime.choices
        self.folder = Path(node.hydra.run.dir).expanduser()

    def settings(self, store: str | None) -> CrawlSettings:
        """The store's settings, changed only where the command sets another value."""
        stored, given = stored_settings(store, self.name), dict[str, Any]()
        for key in (setting.name for setting in fields(self.kind) if setting.name in self.config):
            value, options = self.config[key], self._typed_options(key)
            if key == "exploration":
                chosen = {
                    name: option for name, option in value.items() if name in options or option is not None
                }
                is_same = target_of(self.config["learner"]) == target_of(stored.get("learner"))
                kept = stored.get(key, {}) if is_same or "learner" not in self._typed else {}
                given |= {key: kept | chosen} if chosen else {}
            elif key in PARTS:
                if key not in stored or key in self._typed or options or self._has_config_file:
                    given[key] = self._part(key, stored, options)
            elif key in self._typed or (self._has_config_file and value != getattr(self.kind, key)):
                given[key] = value
        if given.get("source") is None:
            given.pop("source", None)
        return self.kind.going_on(stored, given)

    def _typed_options(self, group: str) -> set[str]:
        return {key.split(".")[1] for key in self._typed if key.startswith(f"{group}.")}

    def _part(self, group: str, stored: dict[str, Any], typed: set[str]) -> Any:
        """A part that is chosen again keeps the options that it had, unless others are typed."""
        chosen, before = self.config[group], stored.get(group)
        if not before or before.get("unsaved") or self._has_config_file:
            return chosen
        if target_of(before) != target_of(chosen):
            return chosen
        starts_afresh = stored.get("is_untrusted") or stored.get("has_no_answers")
        if group == "source" and group in self._typed and starts_afresh:
            return chosen
        changes = {key: chosen.get(key) for key in typed}
        if group == "source" and any(changes.get(key, before.get(key)) != before.get(key) for key in _PAGING):
            is_counted = re.search(
                r"\{(page|offset|last)", str(changes.get("url")) + str(changes.get("body"))
            )
            if is_counted or changes.get("next") or changes.get("cursor"):  # A list is paged in one way only.
                before = before | {"next": None, "cursor": None}
        # A token was withheld from a stranger's server, but may go to one that the user has typed.
        if typed & {"url", "base_url"} and before.get("token_env", "") is None:
            before = {key: value for key, value in before.items() if key != "token_env"}
        return chosen | before | changes

    def _stored_choices(self, argv: Sequence[str]) -> list[str]:
        """Hydra takes ``source.cursor=...`` only after a source is chosen, so the store's is chosen first."""
        options = {group: self._typed_options(group) for group in PARTS if group not in self._typed}
        groups = [group for group, typed in options.items() if typed and "_target_" not in typed]
        stores = [unquoted(word.partition("=")[2]) for word in argv if key_of(word) == "store"]
        stored = stored_settings(stores[-1], self.name) if groups and stores and stores[-1] != "null" else {}
        words = []
        for group in (group for group in groups if stored.get(group) and not stored[group].get("unsaved")):
            target, known = target_of(stored[group]), SOURCES if group == "source" else BUILT_IN[group]
            name = next((name for name, path in known.items() if path == target), None)
            words.append(f"{group}={name}" if name else f"{group}._target_={target}")
            if name == "http" and "url" not in self._typed_options(group):
                words.append(f"source.url={stored[group]['url']}")
        return words


def compose_crawl(argv: Sequence[str], command: Command = CRAWL) -> DictConfig:
    """The config of a crawl. ``--help`` and ``--cfg`` print and exit."""
    if {"-m", "--multirun"} & set(argv):
        raise NoltError(
            f"nolt {command.config_name} cannot be swept. Run one command for each, with its own store."
        )
    return compose(list(map(as_typed, argv)), command)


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
    """The seeds in ``seeds`` and then in ``seeds_file``, cleaned for the source named ``kind``."""
    from nolt.io.seed_ids import clean_seed, is_other_page
    from nolt.io.seeds import read_seed_file

    given = config.get("seeds") or []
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
    if config.get("seeds_file"):
        seeds += read_seed_file(config["seeds_file"], config.get("seeds_column"), kind)
    return list(dict.fromkeys(filter(None, seeds)))
