"""From a command line to a config. Every command that takes ``key=value`` settings starts here."""

import argparse
import contextlib
import inspect
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NoReturn

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from nolt.cli import schema
from nolt.cli.mistakes import explained
from nolt.cli.overrides import quote_overrides, resolve_folder_name, verbatim
from nolt.core.errors import NoltError
from nolt.core.installation import VERSION


@dataclass(frozen=True)
class Command:
    """A command's config in ``conf/``, the dataclass of its keys, and its own help, if it has one."""

    config_name: str
    keys: type
    usage: str | None = None


MAIN = Command("config", schema.RunKeys)


def compose(argv: Sequence[str], command: Command = MAIN) -> DictConfig:
    """The config of one job, with its ``hydra`` node. ``--help`` and ``--cfg`` print and exit."""
    arguments = parse(argv, command)
    with open_hydra(arguments) as hydra:
        if inform(hydra, arguments):
            raise SystemExit(0)
        config = hydra.compose_config(
            arguments.config_name, quote_overrides(arguments.overrides), RunMode.RUN
        )
    HydraConfig.instance().set_config(config)
    return config


def plain(config: DictConfig) -> dict[str, Any]:
    """``config`` resolved into dictionaries and lists, without Hydra's own node."""
    with explained():
        values = {str(key): config[key] for key in config if key != "hydra"}
        return {
            key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(value)
            else value
            for key, value in values.items()
        }


def parse(argv: Sequence[str], command: Command = MAIN) -> argparse.Namespace:
    """Hydra's flags and the overrides, in any order."""

    def refuse(message: str) -> NoReturn:
        raise NoltError(f"{message[0].upper()}{message[1:]}. Settings are written key=value; see --help.")

    parser = get_args_parser()
    parser.error = refuse  # type: ignore[method-assign]
    parser.usage, parser.allow_abbrev = "nolt [flags] [key=value ...]", False
    parser.set_defaults(config_name=command.config_name, command=command, parser=parser)
    if "--version" in argv:
        print(f"nolt {VERSION}")
        raise SystemExit(0)
    return parser.parse_intermixed_args(argv)


@contextlib.contextmanager
def open_hydra(arguments: argparse.Namespace) -> Iterator[Hydra]:
    """Hydra over the package's configs and the user's, with its errors explained."""
    version.setbase("1.3")
    # Hydra copies this whole singleton for each job, although it copies again each config that it takes out.
    ConfigStore.__deepcopy__ = lambda store, memo: store  # type: ignore[attr-defined]
    schema.register()
    if hasattr(arguments.command.keys, "graph"):
        schema.register_data_sets()
    ConfigStore.instance().store("schema", arguments.command.keys, provider="nolt")
    OmegaConf.register_new_resolver("folder_name", resolve_folder_name, replace=True)
    path = create_config_search_path("pkg://nolt.conf")
    for folder, before in ((arguments.config_path, "main"), (arguments.config_dir, "schema")):
        if folder is not None:
            if not os.path.isdir(folder):
                raise NoltError(f"The config folder {folder} does not exist.")
            path.prepend("command-line", f"file://{os.path.abspath(folder)}", SearchPathQuery(before))
    find_modules_in([os.getcwd(), *filter(None, [arguments.config_dir])])
    GlobalHydra.instance().clear()
    hydra = Hydra.create_main_hydra2("nolt", path)
    try:
        with explained(hydra.config_loader.get_group_options):
            yield hydra
    finally:
        GlobalHydra.instance().clear()


def find_modules_in(folders: Sequence[str]) -> None:
    """A user's module may lie in the current folder, as under ``python -m nolt``, or beside its configs."""
    sys.path.extend(path for path in map(os.path.abspath, folders) if path not in sys.path)


def inform(hydra: Hydra, arguments: argparse.Namespace) -> bool:
    """Answer a flag that asks for information instead of a run. False if there is none."""
    name = arguments.config_name
    if arguments.shell_completion:
        hydra.shell_completion(name, arguments.overrides)
    elif arguments.help:
        usage = arguments.command.usage
        arguments.overrides = quote_overrides(arguments.overrides)
        arguments.overrides += [f"hydra.help.template={verbatim(usage)}"] if usage else []
        with contextlib.redirect_stdout(io.StringIO()) as page:
            hydra.app_help(name, arguments.parser, arguments)
        print(with_comments(page.getvalue(), arguments.command.keys), end="")
    elif arguments.hydra_help:
        hydra.hydra_help(name, arguments.parser, arguments)
    elif arguments.cfg:
        hydra.show_cfg(
            name, quote_overrides(arguments.overrides), arguments.cfg, arguments.package, arguments.resolve
        )
    elif arguments.info:
        hydra.show_info(arguments.info, name, quote_overrides(arguments.overrides))
    else:
        return False
    return True


_COMMENTED_FIELD = re.compile(r"^    (\w+): .*  # (?!type:)(.*)$", re.MULTILINE)


def with_comments(page: str, keys: type) -> str:
    """Add the comments of the dataclass ``keys`` to the YAML in a page of help."""
    head, mark, config = page.partition("\nKeys, set as")
    comments, parent, lines = comments_of(keys), "", [head, mark]
    for line in config.splitlines(keepends=True):
        if found := re.match(r"(  )?(\w+):(?: |$)", line):
            parent = parent if found[1] else found[2]
            if comment := comments.get(f"{parent}.{found[2]}" if found[1] else parent):
                line = f"{line.rstrip()}  # {comment.replace('None', 'null')}\n"
        lines.append(line)
    return "".join(lines)


def comments_of(keys: type) -> dict[str, str]:
    """By dotted key.

    >>> from nolt.settings import RunSettings
    >>> comments_of(RunSettings)["exploration.epsilon"]
    'the chance of a random probe'
    """
    comments: dict[str, str] = {}
    for base in reversed(keys.__mro__[:-1]):
        comments.update(_COMMENTED_FIELD.findall(inspect.getsource(base)))
    for nested in fields(keys):
        if isinstance(nested.type, type) and is_dataclass(nested.type):
            comments |= {f"{nested.name}.{key}": text for key, text in comments_of(nested.type).items()}
    return comments
