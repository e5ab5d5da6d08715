"""The user's address and body for a request, with placeholders such as ``{id}`` and ``{page}``.

A placeholder is called a *place* here. Its value is always escaped, so that no id can act as code.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from nolt.core.errors import NoltError
from nolt.sources.connection import parse_url
from nolt.sources.web_source import escape

_PLACE = re.compile(r"\{(id|page|offset|cursor|last_id|last\.[\w.]+)\}")
_STRING = r'"(?:\\.|[^"\\])*"'
_GRAPHQL = re.compile(r"\s*(#|(query|fragment)\b[^{]*\{|\{\s*\w+\s*[({:])")
# Outside strings, only a place after a colon is one: in ``nodes {id}`` the braces are GraphQL's own.
_GRAPHQL_VALUE = re.compile(rf"{_STRING}|(?<=:)\s*{_PLACE.pattern}")
_VARIABLE = re.compile(r"\$(id|page|offset|cursor|after|last_id)\s*:\s*(\w+)")
_UNQUOTED = "\0"  # Marks a place that a JSON body left without quotes, so that its value may be a number.
_SECRET = re.compile(
    r"(.*[_-])?((rapid)?api[_-]?key|secret|password|authorization)"
    r"|(x-)?token|.*(access|auth|api|private)[_-]?token"
)


class Template:
    """The address of a list and, for a POST, its body. ``url_key`` and ``body_key`` name the settings.

    >>> template = Template("https://example.org/{id}?after={last_id}", '{"who": "{id}", "page": {page}}')
    >>> template.fill({"id": 'a/"b', "page": 1})
    ('https://example.org/a%2F%22b', {'who': 'a/"b', 'page': 1})
    """

    def __init__(
        self, url: object, body: object = None, url_key: str = "source.url", body_key: str = "source.body"
    ) -> None:
        self.url, self.key = str(url), url_key if body is None else body_key
        self.body = None if body is None else _read_body(body_key, body)
        written = [self.url.partition("#")[0], *(_places_in(self.body, body_key))]
        self.places = {name for text in written for name in _PLACE.findall(text)}
        if "id" not in self.places or not re.match(r"[^/]*//[^/?{]+([/?]|$)", self.url):
            raise NoltError(
                f"{url_key} must be an address with {{id}} in its path or query, such as "
                f"https://api.example.org/users/{{id}}/friends, unless {body_key} holds {{id}} or $id."
            )
        self.address = parse_url(url_key, _PLACE.sub("0", self.url))
        if re.search(r"\{(cursor|last[_.])", self.url.partition("?")[0]):
            raise NoltError(f"In {url_key}, a cursor or a last id must be the value of a query parameter.")
        self.parameters = dict(self.address.params) | dict(_named_values(self.body))
        refuse_secrets(self.parameters)

    def fill(self, values: Mapping[str, Any]) -> tuple[str, Any]:
        """The address and the body. Without a value, a query parameter is left out, and JSON has null."""
        path, _, query = self.url.partition("?")
        known = [p for p in query.split("&") if all(values.get(n) is not None for n in _PLACE.findall(p))]
        url = f"{path}?{'&'.join(known)}" if any(known) else path
        return _PLACE.sub(lambda place: escape(values.get(place[1])), url), _fill(self.body, values)


def refuse_secrets(names: Mapping[str, Any]) -> None:
    """The message quotes no name or value, since either may be a token in the wrong place."""
    if any(_SECRET.fullmatch(name.lower()) for name in names):
        raise NoltError(
            "source.url, source.body and source.headers are saved, so they must not hold a token. Put it in "
            "NOLT_TOKEN, and say where it goes with source.token_param or source.token_header."
        )


def is_graphql(body: Any) -> bool:
    return isinstance(body, dict) and bool(_GRAPHQL.match(str(body.get("query", ""))))


def _read_body(key: str, body: object) -> Any:
    """JSON data from a mapping, JSON text or a bare GraphQL query, whose known variables are supplied."""
    if isinstance(body, str) and _GRAPHQL.match(body):
        body = {"query": body}

    def quote_place(match: re.Match[str]) -> str:
        return json.dumps(_UNQUOTED + match[0]) if match[1] else match[0]

    try:
        text = body if isinstance(body, str) else json.dumps(body, default=_plain)
        data = json.loads(re.sub(f"{_STRING}|{_PLACE.pattern}", quote_place, text))
    except (ValueError, TypeError) as fault:
        cause = getattr(fault, "msg", fault)
        raise NoltError(f'{key} must be JSON, such as {{"user": "{{id}}"}}, or GraphQL ({cause}).') from None
    if is_graphql(data) and isinstance(data.get("variables", {}), dict):
        declared = _VARIABLE.findall(data["query"])
        places = {name: "{cursor}" if name == "after" else f"{{{name}}}" for name, _ in declared}
        supplied = {name: (_UNQUOTED if kind == "Int" else "") + places[name] for name, kind in declared}
        data["variables"] = supplied | data.get("variables", {})
    return data


def _plain(container: Any) -> Any:
    return dict(container) if isinstance(container, Mapping) else list(container)


def _named_values(data: Any) -> Iterator[tuple[str, Any]]:
    for key, value in data.items() if isinstance(data, dict) else ():
        yield from _named_values(value) if isinstance(value, dict) else [(key, value)]
    if is_graphql(data):
        yield from re.findall(r"(\w+)\s*:\s*(\d+)", data["query"])


def _places_in(data: Any, key: str) -> Iterator[str]:
    """The places of a body, which must each be a value or part of a plain word."""
    if is_graphql(data):
        yield from (match[0] for match in _GRAPHQL_VALUE.finditer(data["query"]))
        data = data | {"query": None}
    if isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            yield from _places_in(value, key)
    elif isinstance(data, str) and _PLACE.search(data):
        if re.search(r"""[\s"']""", data):
            raise NoltError(
                f"{key} has a place such as {{id}} inside a longer statement, where an id could act as code. "
                'Pass it as a parameter of its own, as in {"statement": "...", "params": {"id": "{id}"}}.'
            )
        yield data


def _fill(data: Any, values: Mapping[str, Any]) -> Any:
    def literal(match: re.Match[str]) -> str:
        """JSON's strings, numbers and null are GraphQL's too."""
        if not _PLACE.search(match[0]):
            return match[0]
        written = _UNQUOTED + match[0].strip() if match[1] else json.loads(match[0], strict=False)
        return json.dumps(_fill(written, values), ensure_ascii=False)

    if isinstance(data, dict):
        filled = {key: _fill(value, values) for key, value in data.items()}
        return filled | ({"query": _GRAPHQL_VALUE.sub(literal, data["query"])} if is_graphql(data) else {})
    if isinstance(data, list):
        return [_fill(value, values) for value in data]
    if not isinstance(data, str):
        return data
    if whole := _PLACE.fullmatch(data.removeprefix(_UNQUOTED)):
        value = values.get(whole[1])
        is_number = data.startswith(_UNQUOTED) and re.fullmatch(r"0|-?[1-9][0-9]*", str(value))
        return int(str(value)) if is_number else value
    return _PLACE.sub(lambda place: "" if values.get(place[1]) is None else str(values[place[1]]), data)
