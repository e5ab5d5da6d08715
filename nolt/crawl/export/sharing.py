"""What an export leaves out, and the pseudonyms that stand in it for ids."""

import functools
import hmac
import os
import re
import secrets
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import SettingsChanged
from nolt.crawl.rules import SCREENING, AttributeRule
from nolt.crawl.store.reader import CrawlRows, EdgeRow, ListRead, NodeRow
from nolt.crawl.summary import Seeds, Summary
from nolt.sources.json_values import is_identifier

_WORD = re.compile(r"\w+(?:[:./-]\w+)*")


def read_key(path: Path) -> bytes:
    """The key in this file, which is made if it is absent. Only its owner can read a new one."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "x", opener=functools.partial(os.open, mode=0o600)) as file:
            file.write(secrets.token_hex(32) + "\n")
    if not (key := path.read_bytes().strip()):
        raise NoltError(f"The key file {path} is empty. Delete it, and nolt makes a new key.")
    return key


class Sharing:
    """Drops attributes and replaces ids for an export. Without arguments it changes nothing.

    Args:
        columns: the attributes that are kept; ``None`` for all, or for none if there is a ``key``.
        key: with it, every id becomes a pseudonym that only its holder can compute.
        ids: all ids of the store, which are also replaced where an attribute mentions them.
    """

    def __init__(
        self, columns: Collection[str] | None = None, key: bytes | None = None, ids: Iterable[NodeId] = ()
    ) -> None:
        self.columns = set() if columns is None and key is not None else columns
        self.key, self._ids = key, set(map(str, ids)) if key is not None and columns else set()

    def keeps(self, column: str | None) -> bool:
        return self.columns is None or column in self.columns

    def id(self, node: NodeId) -> NodeId:
        """A pseudonym begins with a letter, so that no spreadsheet takes it for a number."""
        if self.key is None:
            return node
        name = str(node)
        return "n" + hmac.new(self.key, name.encode(errors="replace"), "sha256").hexdigest()[:20]

    def attributes(self, attributes: Attributes) -> Attributes:
        if self.columns is None:
            return attributes
        return {
            name: self._mask_ids(name, value) for name, value in attributes.items() if name in self.columns
        }

    def note(self, text: str) -> str:
        return str(self._mask_ids("note", text)) if self.keeps("note") else ""

    def info(self, info: dict[str, Any]) -> dict[str, Any]:
        """With pseudonyms, nodes have no address, and rules keep no text that could name somebody."""
        info = info | {"edge_fields": list(filter(self.keeps, info["edge_fields"]))}
        if self.key is None:
            return info
        source = {
            key: value for key, value in info["source"].items() if key in ("name", "network", "direction")
        }
        return self._hide_rules(info) | {"link": "", "source": source, "text": [], "has_pseudonyms": True}

    def summary(self, summary: Summary) -> Summary:
        """The summary without the names and rules that the export leaves out."""
        named = self.keeps("title") and self.keeps("name") and self.keeps("handle") and self.key is None
        top = [node._replace(id=self.id(node.id), name=node.name if named else "") for node in summary.top]
        summary = replace(summary, info=self.info(summary.info), top=top)
        if not self.keeps(summary.top_by):
            summary = replace(summary, top_by=None, top=[])
        if self.key is None:
            return summary
        return replace(
            summary,
            stages=[
                stage._replace(settings=stage.settings and self._hide_settings(stage.settings))
                for stage in summary.stages
            ],
            next_run=self._hide_settings(summary.next_run),
            seeds=Seeds(*(list(map(self.id, seeds)) for seeds in summary.seeds)),
            details={},
            kept_out={self._hide_limit(limit): count for limit, count in summary.kept_out.items()},
        )

    def _mask_ids(self, name: str, value: Any) -> Any:
        """Replace the ids inside an attribute. A number counts as one only if the column's name says so."""
        text = str(value)
        if not self._ids or (text.isdecimal() and not is_identifier(name)):
            return value
        if text in self._ids:
            return self.id(text)
        if not isinstance(value, str):
            return value

        def whole(word: str) -> str | None:
            is_id = word in self._ids and not (word.isdecimal() and len(word) < 5)
            return str(self.id(word)) if is_id else None

        def replaced(word: str) -> str:
            return whole(word) or "".join(whole(part) or part for part in re.split(r"([:./-])", word))

        return _WORD.sub(lambda match: replaced(match[0]), value)

    def _hide_rules(self, values: dict[str, Any]) -> dict[str, Any]:
        hidden = {
            "about": values.get("about") and "…",
            "only": list(map(_hidden_rule, values.get("only") or ())),
        }
        rule = values.get("rule")
        return values | hidden | {"rule": rule if rule in (None, SCREENING) else _hidden_rule(rule)}

    def _hide_settings(self, change: SettingsChanged) -> SettingsChanged:
        return replace(change, settings=self._hide_rules(change.settings), used=self._hide_rules(change.used))

    def _hide_limit(self, limit: str) -> str:
        return f"only={_hidden_rule(limit[5:])}" if limit.startswith("only=") else limit


def _hidden_rule(text: str) -> str:
    rule = AttributeRule(text)
    return text if rule.relation in (">", "<", ">=", "<=") else f"{rule.name or ''}{rule.relation or ''}…"


class SharedRows:
    """A crawl's rows as they are to be shared.

    With pseudonyms, what would give away an attribute is left out too, unless its column is asked for: the
    service's own words, a node's ``target`` and ``kept_out``, and the stated length of an unfinished list.
    """

    def __init__(self, rows: CrawlRows, sharing: Sharing, count_field: str | None) -> None:
        self.rows, self.sharing, self.directed = rows, sharing, rows.directed
        self.info, self._has_pseudonyms = sharing.info(rows.info), sharing.key is not None
        self._keeps_lengths = not self._has_pseudonyms or sharing.keeps(count_field)
        if self._has_pseudonyms and not sharing.keeps("target"):
            self.info |= {"reward": "", "rule": None}

    def node_rows(self, likeliest_first: bool = False) -> Iterator[NodeRow]:
        sharing = self.sharing
        for node in self.rows.node_rows(likeliest_first):
            node = node._replace(attributes=sharing.attributes(node.attributes))
            if self._has_pseudonyms:
                led_by = None if node.led_by is None else sharing.id(node.led_by)
                label = node.label if sharing.keeps("target") else -1
                kept_out = "yes" if node.kept_out and sharing.keeps("kept_out") else ""
                node = node._replace(
                    id=sharing.id(node.id), detail="", led_by=led_by, label=label, kept_out=kept_out
                )
            yield node

    def attribute_types(self) -> Iterable[tuple[str | None, type]]:
        if not self._has_pseudonyms:
            return [
                pair for pair in self.rows.attribute_types() if pair[0] is None or self.sharing.keeps(pair[0])
            ]
        kept = ((name, type(value)) for node in self.node_rows() for name, value in node.attributes.items())
        return [(None, str), *dict.fromkeys(kept if self.sharing.columns else ())]

    def edge_rows(self) -> Iterator[EdgeRow]:
        """Rows that differ only in what is left out become one."""
        sharing, seen = self.sharing, set[object]()
        may_repeat = self.info["edge_fields"] != self.rows.info["edge_fields"]
        for source, target, step, attributes in self.rows.edge_rows():
            edge = EdgeRow(sharing.id(source), sharing.id(target), step, sharing.attributes(attributes))
            if may_repeat:
                key = edge[:2] if self.directed else frozenset(edge[:2]), *edge.attributes.items()
                if key in seen:
                    continue
                seen.add(key)
            yield edge

    def list_rows(self) -> Iterator[tuple[ListRead, str | None]]:
        for row, fetched in self.rows.list_rows():
            length = row.length if self._keeps_lengths or row.status == "complete" else None
            yield row._replace(id=self.sharing.id(row.id), length=length), fetched
