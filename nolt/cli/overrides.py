"""Turns what people type into overrides that Hydra reads as they meant them, and into names of folders."""

import ast
import hashlib
import os
import re
from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from nolt.cli.main import COMMANDS
from nolt.cli.schema import INCIDENTAL, OPEN_GROUPS, join_features
from nolt.core.errors import NoltError

_PATHS = ("graph.path", "graph.labels", "graph.x", "store", "checkpoint", "hydra.run.dir", "hydra.sweep.dir")
_TEXT = (*_PATHS, "reward.label", "graph.delimiter", "graph.comments")
_GROUPS = (*OPEN_GROUPS, "experiment")
_SWEEP_FUNCTION = re.compile(r"(choice|range|glob|interval|sort|shuffle|tag|int|float|str)\(.*\)")


def key_of(override: str) -> str:
    """
    >>> key_of("+learner.k=4")
    'learner.k'
    """
    return override.partition("=")[0].lstrip("+~")


def quote_overrides(overrides: Sequence[str], sweep: bool = False) -> list[str]:
    """Quote text, and let ``GROUP._target_=...`` start from no options instead of the default's.

    >>> quote_overrides(["graph.path=my data (1).csv", "reward.label=007", "budget=5"])
    ["graph.path='my data (1).csv'", "reward.label='007'", 'budget=5']
    >>> quote_overrides(["about=graphs, trees (and ${more})"])
    ["about='graphs, trees (and \\\\${more})'"]
    >>> quote_overrides(["learner._target_=mine.Greedy", "learner.rate=2"])
    ['learner=custom', '++learner._target_=mine.Greedy', '++learner.rate=2']
    """
    lines = [each for line in overrides for each in _from_python(line)]
    lines = [_quoted(line, sweep) for line in lines if line not in ("features=null", "experiment=null")]
    keys = [key_of(line) for line in lines]
    own = [group for group in OPEN_GROUPS if f"{group}._target_" in keys and group not in keys]
    added = [f"{group}=custom" for group in own]
    own += [group for group in OPEN_GROUPS if f"{group}=custom" in lines]
    options = tuple(f"{group}." for group in own)
    return added + [f"++{line}" if line.startswith(options) else line for line in lines]


def path_override(key: str, path: str) -> str:
    """An override that sets ``key`` to exactly ``path``."""
    return key + "=" + verbatim(path)


def _from_python(line: str) -> list[str]:
    """A W&B agent types each value as Python prints it, and nested parameters as one dictionary.

    >>> _from_python("exploration={'epsilon': None, 'decay': True}")
    ['exploration.epsilon=null', 'exploration.decay=True']
    >>> _from_python("features=['paper', 'degree']")
    ['features=[paper,degree]']
    """
    left, _, text = line.partition("=")
    if key_of(line) == "reward.label" or not re.fullmatch(r"None|\[.*\]|\{'.*\}", text):
        return [line]
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return [line]
    if isinstance(value, dict):
        inner = (f"{left}.{key}={own}" for key, own in value.items())
        return [each for own in inner for each in _from_python(own)]
    if isinstance(value, list) and key_of(line) == "features":
        return [f"{left}=[{','.join(map(str, value))}]"]
    if isinstance(value, list) and None in value:
        return [f"{left}=[{','.join('null' if each is None else repr(each) for each in value)}]"]
    return [f"{left}=null" if value is None else line]


def _quoted(line: str, sweep: bool) -> str:
    left, equals, value = line.partition("=")
    key = key_of(line)
    if not key or not (equals or line.startswith("~")):
        hint = f"graph=file graph.path={line}" if os.path.isfile(line) else "learner=htr"
        raise NoltError(
            f"'{line}' is neither a setting such as {hint} nor, as the first word, one of the commands "
            f"{', '.join(COMMANDS)}. Quote a value that holds spaces. See --help."
        )
    if key == "features" and not line.startswith("~"):
        value = re.sub(
            r"\[[\w., ]+\]|[\w.]+(\+[\w.]+)+",
            lambda found: join_features(re.findall(r"[\w.]+", found[0])),
            value,
        )
    if key in _GROUPS and not line.startswith("~"):
        if value.startswith("["):
            raise NoltError(
                f"{key} takes one name. To run each of several, use -m {key}={value.strip('[]')}."
            )
        if key == "graph" and (os.sep in value or "." in value) and os.path.isfile(os.path.expanduser(value)):
            raise NoltError(f"graph takes a name. For your own file, write graph=file graph.path={value}.")
        return f"{key}={literal(value) if re.fullmatch('null|true|false|[-.0-9]+', value) else value}"
    if key.startswith("hydra.") and key in _PATHS and equals and not value:  # as after an unset $VARIABLE
        raise NoltError(f"{key} is empty. Set it to a folder, or to . for this one.")
    if not equals or value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\""):
        return line
    if key == "about":  # a sentence, whose commas list no values
        return f"{left}={verbatim(value)}"
    if key in _PATHS and value.startswith("~/"):  # a shell expands ~ only after a key without dots
        value = os.path.expanduser(value)
    if key in _PATHS and os.path.exists(value):
        return path_override(left, value)
    if key in _TEXT and not _SWEEP_FUNCTION.fullmatch(value):
        several = sweep and len(value) > 1 and not key.startswith("hydra.") and "${" not in value
        return f"{left}={','.join(map(literal, value.split(',') if several else [value]))}"
    if re.fullmatch(r"[\w./,+-]*", value, re.ASCII) or _SWEEP_FUNCTION.fullmatch(value) or _parses(line):
        return line
    return line if value.startswith(("[", "{")) else f"{left}={literal(value)}"


def literal(text: str) -> str:
    """A value that Hydra reads as text."""
    return QuotedString(text, Quote.single).with_quotes()


def verbatim(text: str) -> str:
    """The same, and with nothing in it interpolated."""
    return literal(text.replace("${", r"\${"))


def _parses(line: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([line])
    except HydraException:
        return False
    return True


_LONGEST = 120
_UNNAMED = (*INCIDENTAL, "baseline", "entries")


def folder_name(overrides: Sequence[str]) -> str:
    """The overrides that change results, sorted. A digest keeps names apart that were cut or cleaned.

    >>> folder_name(["learner=htr", "workers=1", "graph=cora"])
    'graph=cora,learner=htr'
    >>> folder_name(["graph.path='a/b.csv'"])
    'graph.path=a_b.csv-...'
    """
    last = {key_of(line): line.lstrip("+") for line in overrides}
    name = ",".join(last[key] for key in sorted(last) if re.split("[./]", key)[0] not in _UNNAMED)
    name = re.sub(r"'([\w.-]+)'", r"\1", name) or "default"
    safe = re.sub(r"[^\w.,=+-]+", "_", name.replace("'", ""), flags=re.ASCII)
    if safe == name and len(name) <= _LONGEST:
        return name
    return f"{safe[:_LONGEST]}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def resolve_folder_name(*, _root_: DictConfig) -> str:
    """``${folder_name:}`` in a config."""
    return folder_name(OmegaConf.to_container(_root_.hydra.overrides.task))  # type: ignore[arg-type]
