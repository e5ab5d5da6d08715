"""Hydra's and OmegaConf's errors, as one message with the valid choices."""

import contextlib
import difflib
import re
from collections.abc import Callable, Iterable, Iterator

import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from nolt.core.errors import NoltError
from nolt.core.installation import install_hint

_EXTRAS = {"ray": "ray", "submitit_local": "submitit", "submitit_slurm": "submitit", "optuna": "optuna"}
_TYPES = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}


@contextlib.contextmanager
def explained(options: Callable[[str], list[str]] = lambda group: []) -> Iterator[None]:
    """Raise any config error as a ``NoltError``. ``options(group)`` lists a group's choices."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise NoltError(_explain(error, options)) from error
    except ValueError as error:
        if not str(error).startswith("Config group override"):  # Hydra gives this one no class of its own
            raise
        raise NoltError("A group takes a name, not a number or null. --help lists the names.") from error


def offer(name: str, choices: Iterable[str], what: str = "Choose from") -> str:
    """
    >>> offer("hrt", ["htr", "linear"])
    'Did you mean htr? Choose from: htr, linear.'
    """
    choices = list(choices)
    close = difflib.get_close_matches(name.lower(), choices, 1)
    return (f"Did you mean {close[0]}? " if close else "") + f"{what}: {', '.join(choices)}."


def _explain(error: Exception, options: Callable[[str], list[str]]) -> str:
    text, cause = str(error).strip(), error.__cause__ or error
    if isinstance(error, yaml.YAMLError):
        return f"A config file is not valid YAML: {' '.join(text.split())}"
    if isinstance(error, OverrideParseException):
        return f"Cannot read '{error.override}'. Write key=value, a list as [a,b], and text in quotes."
    if isinstance(error, MissingConfigException) and (
        found := re.search(r"(?:find|load) '((?:hydra/)?[^/']*)/([^']*)'", text)
    ):
        group, name = found.groups()
        if group.startswith("hydra/") and (extra := _EXTRAS.get(name)):
            return f"{group}={name} needs an optional package. {install_hint(extra)}"
        if group == "graph" and re.search(r"[./\\]", name):
            return f"graph= names a kind of graph. For a file, write graph=file graph.path={name}"
        return f"There is no {group} named '{name}'. {offer(name, sorted(options(group), key=str.lower))}"
    if found := re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.*)'", text):
        return f"{found[1]} gives several values. Add -m to run each, or quote them if they are one text."
    if isinstance(cause, OmegaConfBaseException) and cause.full_key:
        return _explain_key(cause, cause.full_key)
    return " ".join(f"{text} {'' if cause is error else cause}".partition("Config search path")[0].split())


def _explain_key(error: OmegaConfBaseException, key: str) -> str:
    text = str(error).splitlines()[0]
    if isinstance(error, MissingMandatoryValue):
        return f"{key} has no value yet. Add {key}=VALUE."
    if found := re.search(r"Value '(.*)' (?:of type .* converted to|is not a valid) (\w+)", text):
        return f"{key} must be {_TYPES.get(found[2], found[2])}, not '{found[1]}'."
    if "not Optional" in text or "incompatible value 'none'" in text.lower():
        return f"{key} needs a value; it cannot be null."
    if "is not a subclass of" in text:
        return f"{key} holds several keys, so set one of them, as {key}.KEY=VALUE. --help lists them."
    if re.search(r"Key '.*' (is )?not in", text):
        parent, _, name = key.rpartition(".")
        known = [str(k) for k in getattr(error, "parent_node", None) or () if k not in ("hydra", "_target_")]
        if key == "graph.path":
            return "graph.path belongs to graph=file. Add graph=file."
        if not known:
            return f"There is no key {key}. Choose a {parent}=NAME that has it; add --help to see its keys."
        return f"There is no key {key}. {offer(name, known, f'Keys of {parent}' if parent else 'Keys')}"
    return f"Bad value for {key}: {text.rstrip('.')}."
