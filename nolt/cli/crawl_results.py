"""A crawl's run folder, which covers the whole life of its store, and its closing lines."""

import textwrap
import time
from pathlib import Path
from typing import Any

import numpy as np

from nolt.cli.crawl_progress import Progress
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.crawl.export import ris, tables, xml
from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.methods import methods_paragraph, scope_of
from nolt.crawl.store.reading import Reader, reading
from nolt.crawl.store.summary import summarize
from nolt.crawl.stored import opened_store
from nolt.crawl.target import SCREENING, Target
from nolt.oracles.pacer import LONG_WAIT, REQUESTS_SPENT, Pacer
from nolt.review.account import account_of
from nolt.review.exports import write_review
from nolt.runs.folder import RunFolder
from nolt.runs.results import TrialResult, by_name
from nolt.runs.summary import GraphSize

_ENDINGS = {
    "budget_spent": "The budget is spent; a larger one extends the crawl.",
    "nothing_left_to_probe": "Nothing is left to probe; more seeds extend the crawl.",
    REQUESTS_SPENT: "max_requests is spent; a larger one extends the crawl.",
    LONG_WAIT: "The service asks for a wait above max_wait; the same command resumes later.",
    "interrupted": "The same command resumes.",
}


class CrawlResults:
    """Streams an open store into a run folder. ``progress`` adds what the learner reported in this run."""

    def __init__(self, reader: Reader, progress: Progress) -> None:
        self.reader, self.summary, self.nodes = reader, summarize(reader.database), NodeColumns(reader)
        self.review = account_of(reader.database) if reader.is_review else None
        name = reader.info["source"].get("name", "crawl")
        self.size = GraphSize(name, self.summary.nodes, reader.count_edges())
        steps, weights = list(reader.step_rows()), progress.weights
        self.trial = TrialResult(
            trial=0,
            initial_nodes=np.fromiter(reader.initial_nodes(), object),
            nodes=np.fromiter((step.node for step in steps), object),
            rewards=np.array([step.reward for step in steps], np.float64),
            predictions=np.array([step.prediction for step in steps], np.float64),
            explored=np.array([step.explored for step in steps], bool),
            feature_names=progress.names,
            weight_steps=np.array(list(weights), np.int64),
            weights=np.array(list(weights.values())) if weights else np.zeros((0, len(progress.names))),
            stop_reason=reader.info["stop_reason"],
            loop_seconds=reader.info["seconds"],
            cpu_seconds=time.process_time(),
            metrics=by_name({k: v for k, v in progress.metrics.items() if k <= len(steps)}, len(steps)),
            predicts=progress.predicts,
        )

    def write(self, folder: Path, config: dict[str, Any]) -> None:
        reader, summary = self.reader, self.summary
        tables.write_csv(self.nodes, folder)
        writers = {"graphml": xml.write_graphml, "gexf": xml.write_gexf, "ris": ris.write_ris}
        for form in config["export"]:
            writers[form](self.nodes, folder / f"graph.{form}")
        facts = {"store": config["store"], "directed": reader.directed, "edges": self.size.num_edges}
        facts |= {key: reader.info[key] for key in ("requests", "rule", "about")}
        facts |= {"statuses": summary.statuses, "kept_out": summary.kept_out, "forgotten": summary.forgotten}
        facts |= {"first_fetched": summary.first, "last_fetched": summary.last}
        facts["methods"] = methods_paragraph(summary, self.size.num_edges)
        if review := self.review:
            write_review(reader, review, folder)
            facts["methods"] = review.methods()
            facts["review"] = {"counts": review.counts, "stopping": review.stopping()._asdict()}
        RunFolder(folder, config, self.size, crawl=facts).trial(self.trial)

    def account(self, wait_hint: str) -> list[str]:
        summary, info = self.summary, self.summary.info
        if self.review:
            ending = _ENDINGS[info["stop_reason"]] if info["stop_reason"] == "budget_spent" else ""
            return [
                f"{self.review.tally()} {ending}".strip(),
                textwrap.fill(self.review.stopping().sentence, 79),
            ]
        found = f"{counted(self.size.num_nodes, 'node')} and {counted(self.size.num_edges, 'edge')}"
        spent = counted(info["requests"], "request")
        if info["unit"] == "node":
            spent = f"{counted(len(self.trial.nodes), 'probe')} and {spent}"
        ending = f"{_ENDINGS.get(info['stop_reason'], '')} {wait_hint * (info['stop_reason'] == LONG_WAIT)}"
        lines = [
            f"{found} from {spent}. {ending}".strip(),
            "Nodes: " + ", ".join(f"{count:,} {status}" for status, count in summary.statuses.items()) + ".",
        ]
        if summary.kept_out or summary.forgotten:
            lines.append(scope_of(summary))
        if half_read := summary.lists.get("partial"):
            lines.append(f"Lists read in part: {half_read:,}. lists.csv tells how far.")
        if summary.undated:
            lines.append("Lists that were read before this store kept dates have none in lists.csv.")
        if summary.details:
            retry = " retry_failed=true tries the failed ones again." * ("failed" in summary.statuses)
            lines.append(
                f"nodes.csv tells what was wrong with {sum(summary.details.values()):,}, in its column "
                f"'detail'. Most often: {next(iter(summary.details))}.{retry}"
            )
        return lines + self._unknown_attributes() + self._targets()

    def _unknown_attributes(self) -> list[str]:
        rules = map(Target, self.reader.info["only"])
        return [
            f"No node has the attribute {rule.name!r} that only= names; {self._attributes_seen()}"
            for rule in rules
            if rule.name and rule.name not in self.nodes.keys
        ]

    def _targets(self) -> list[str]:
        rule = self.reader.info["rule"]
        if self.reader.info["reward"] != "target":
            return []
        if rule is None:
            return [
                "No rule says what a target is. In nodes.csv, 'chance' ranks the nodes by the description."
            ]
        targets = sum(node.label == 1 for node in self.reader.node_rows())
        hint = f" Check reward.label; {self._attributes_seen()}" if rule != SCREENING and not targets else ""
        return [f"Targets found: {targets:,} ({rule}).{hint}"]

    def _attributes_seen(self) -> str:
        return f"the attributes seen are: {', '.join(sorted(map(repr, self.nodes.keys))[:20]) or 'none'}."


def write_folder_of(store: Path, folder: Path) -> None:
    """A run folder from a store alone, with the settings that the store has recorded."""
    with opened_store(store) as database, reading(database) as reader:
        found, info = CrawlResults(reader, Progress(1, Pacer())), reader.info
        if not found.size.num_nodes:
            raise NoltError(f"{store} holds no node yet. Run its crawl first.")
        recorded, source = (found.summary.settings or [{}])[-1], found.size.name
        config: dict[str, Any] = {
            "choices": {
                "learner": info["learner"],
                "reward": info["reward"],
                "source": source,
                "graph": source,
            }
        }
        config |= {
            "budget": recorded.get("budget") or len(found.trial.nodes),
            "seed": recorded.get("seed", 0),
        }
        config |= {"unit": info["unit"], "text": info["text"], "trials": 1, "store": str(store), "export": []}
        found.write(folder, config)
