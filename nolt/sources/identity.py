"""Tell which network a source serves, whichever way its lists are paged."""

import json
import re
from typing import Any

_PAGING_KEYS = ("next", "cursor", "first_page")
_PLACE = r"\{(page|offset|cursor|last_id|last\.[\w.]+)\}"
_PARAMETER = (
    r"[_$]?(page([_-]?(size|number|num|no|len|token))?|per[_-]?page|size|limit|count|first|top|take|rows|offset"
    r"|skip|start(_?(index|at))?|cursor|(starting_)?after|max_?(results|items))"
)
# What a GraphQL query needs only in order to be paged.
_GRAPHQL_PAGING = (
    r"pageInfo\s*\{[^}]*\}|\btotalCount\b|\$?\b(first|after|cursor|page|offset|limit)\s*:\s*[^\s,)]+"
)


def network_of(identity: dict[str, Any]) -> dict[str, Any]:
    """The identity without all that only says how lists are paged. A store holds one such network.

    >>> paged = {"name": "http", "url": "https://a.example/{id}?kind=friend&p={page}", "first_page": 0}
    >>> network_of(paged)
    {'name': 'http', 'url': 'https://a.example/{id}?kind=friend'}
    """
    if identity.get("name") != "http":
        return identity
    network = {key: value for key, value in identity.items() if key not in _PAGING_KEYS}
    for key in network.keys() & {"url", "in_url"}:
        network[key] = _address_without_paging(network[key])
    for key in network.keys() & {"body", "in_body"}:
        network[key] = _body_without_paging(network[key])
    return network


def _is_paging(name: str, value: object) -> bool:
    if "{id}" in str(value):
        return False
    return bool(re.fullmatch(_PARAMETER, name, re.IGNORECASE) or re.search(_PLACE, str(value)))


def _address_without_paging(address: str) -> str:
    path, _, query = address.partition("?")
    path = re.sub(rf"(?<=\{{id\}})(.*?)(/pages?)?/({_PLACE}|[01])/?$", r"\1", path)
    kept = [pair for pair in query.split("&") if pair and not _is_paging(*pair.partition("=")[::2])]
    return f"{path}?{'&'.join(kept)}" if kept else path


def _body_without_paging(body: Any) -> Any:
    if not isinstance(body, dict):
        return body
    kept = {
        name: _body_without_paging(value)
        for name, value in body.items()
        if name == "query" or isinstance(value, dict) or not _is_paging(name, json.dumps(value))
    }
    if isinstance(kept.get("query"), str):
        kept["query"] = re.sub(r"[\s,()]", "", re.sub(_GRAPHQL_PAGING, "", kept["query"]))
    return {name: value for name, value in kept.items() if value != {}}
