"""A review in figures and in words, from its store alone."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from nolt.core.errors import NoltError, check_number
from nolt.core.formatting import counted
from nolt.core.pages import NodeId
from nolt.crawl.methods import dates_of, scope_of, source_of
from nolt.crawl.store.database import Database
from nolt.crawl.store.records import held_records
from nolt.crawl.store.summary import Summary, summarize
from nolt.review.identity import Aliases
from nolt.review.stopping import chance_of_missing

#: How a record came: by a search, through citations, or as a seed that no search had.
ORIGINS = ("searched", "chased", "known")
_DECISIONS = {True: "included", False: "excluded", None: "skipped"}
_CHASED = {"includes": "each included record", "all": "each screened record"}


class Stopping(NamedTuple):
    """``p`` is the p-value of a missed target. ``sentence`` says what follows, and for which records."""

    may_stop: bool
    p: float
    sentence: str


@dataclass
class Account:
    """Duplicates, and chased records that the source lacks, are not among its records.

    Attributes:
        origins: each record's.
        verdicts: each record's latest, in the order of the first decisions.
        counts: for each origin, the numbers that PRISMA 2020 asks for up to the screening of abstracts.
    """

    settings: dict[str, Any]
    searches: list[dict[str, Any]]
    origins: dict[NodeId, str]
    verdicts: dict[NodeId, Any]
    counts: dict[str, dict[str, int]]
    summary: Summary

    def stopping(self, recall: float | None = None, confidence: float | None = None) -> Stopping:
        recall = check_share("recall", self.settings["recall"] if recall is None else recall)
        confidence = check_share(
            "confidence", self.settings["confidence"] if confidence is None else confidence
        )
        decided = [verdict for verdict in self.verdicts.values() if verdict.label is not None]
        labels = [verdict.label for verdict in decided if not verdict.imported]
        unread, found = len(self.origins) - len(decided), sum(verdict.label for verdict in decided)
        p, sizes = (
            chance_of_missing(labels, unread, recall, found - sum(labels)),
            Counter(self.origins.values()),
        )
        parts = ", ".join(f"{sizes[origin]:,} {origin}" for origin in ORIGINS if sizes[origin])
        covered = f"the {counted(len(self.origins), 'record')} in the queue ({parts or 'none'})"
        claim = f"that you have found {100 * recall:g}% of the relevant records among {covered}"
        sure, value = f"with {100 * confidence:g}% confidence", f"p = {p:.3f}" if p >= 0.001 else "p < 0.001"
        if not unread:
            sentence = f"You may stop, since you have decided on all of {covered}"
        elif p < 1 - confidence:
            sentence = f"You may stop: the test shows {sure} ({value}) {claim}"
        else:
            sentence = f"Read on: the test cannot yet show {sure} ({value}) {claim}"
        return Stopping(p < 1 - confidence, p, f"{sentence}; it says nothing of any other record.")

    def total(self, stage: str) -> int:
        return sum(own[stage] for own in self.counts.values())

    def tally(self) -> str:
        stages = ", ".join(f"{self.total(stage):,} {stage}" for stage in (*_DECISIONS.values(), "unread"))
        return f"{counted(len(self.origins), 'record')}: {stages}."

    def methods(self) -> str:
        summary, (searched, chased, known) = self.summary, map(self.counts.__getitem__, ORIGINS)
        run, sentences = (summary.settings or [summary.info])[-1], []
        if searched["identified"]:
            files = "; ".join(f"{own['name']}, {own['records']:,}" for own in self.searches)
            files = files and f" ({files})"
            sentences.append(
                f"Our searches gave {counted(searched['identified'], 'record')}{files}, "
                f"of which {searched['duplicates']:,} shared an identifier with another and were removed."
            )
        if known["identified"]:
            sentences.append(f"We added {counted(known['identified'], 'record')} that we knew beforehand.")
        if summary.steps:
            rule = f" for {_CHASED[chase]}" if (chase := self.settings["chase"]) in _CHASED else ""
            sentences.append(
                f"Citations were chased{rule} in {source_of(summary.info)} {dates_of(summary)}, which added "
                f"{counted(chased['identified'] - chased['duplicates'], 'record')}."
            )
            sentences += [scope_of(summary)] * bool(summary.kept_out or summary.forgotten)
        else:
            sentences.append("No citations were chased.")
        days = sorted(own.time[:10] for own in self.verdicts.values() if own.time and not own.imported)
        span = (
            "" if not days else f" on {days[0]}" if days[0] == days[-1] else f" from {days[0]} to {days[-1]}"
        )
        imported, stop = sum(own.imported for own in self.verdicts.values()), self.stopping()
        sentences += [
            f"Titles and abstracts were screened{span} in the order given by the learner {run['learner']} of "
            f"nolt {run.get('version', '')} (random seed {run.get('seed', 0)}), which was updated after each "
            "decision.",
            f"Of {counted(self.total('screened'), 'screened record')} ({imported:,} decided beforehand), "
            f"we included {self.total('included'):,} and excluded {self.total('excluded'):,}; "
            f"{self.total('skipped') + self.total('unread'):,} were not screened.",
        ]
        if self.total("screened") < len(self.origins):
            level, recall = 100 * (1 - self.settings["confidence"]), 100 * self.settings["recall"]
            outcome = "rejected" if stop.may_stop else "did not reject"
            sentences.append(
                f"The test of Callaghan and Müller-Hansen (2020) {outcome} at the {level:.4g}% level "
                f"(p = {stop.p:.3g}) that recall among these {len(self.origins):,} records "
                f"was below {recall:g}%."
            )
        return " ".join(sentences)


def check_share(name: str, value: Any) -> float:
    if check_number(name, value, above=True) >= 1:
        raise NoltError(f"{name} must be a share between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def decision_word(label: bool | None) -> str:
    return _DECISIONS[label]


def account_of(database: Database) -> Account:
    with database.transaction():
        held, log = held_records(database), list(database.events("kind = 'judged'"))
        settings, searches = database.get("review"), list(database.get("searches", {}).values())
        summary = summarize(database)
    latest = {verdict.node: verdict for verdict in log}
    held = [record for record in held if not record.is_gone or record.id in latest]
    duplicates = Aliases(held, latest).duplicates
    everyone = {
        own.id: "searched" if own.is_searched else "known" if own.is_seed else "chased" for own in held
    }
    origins = {node: origin for node, origin in everyone.items() if node not in duplicates}
    ordered = (verdict.node for verdict in sorted(log, key=lambda verdict: verdict.label is None))
    verdicts = {node: latest[node] for node in ordered if node in origins}
    identified, kept = Counter(everyone.values()), Counter(origins.values())
    identified["searched"] = max(identified["searched"], sum(search["records"] for search in searches))
    decided, counts = Counter((origins[node], own.label) for node, own in verdicts.items()), {}
    for origin in ORIGINS:
        own = {word: decided[origin, label] for label, word in _DECISIONS.items()}
        first = {"identified": identified[origin], "duplicates": identified[origin] - kept[origin]}
        first["screened"] = own["included"] + own["excluded"]
        counts[origin] = first | own | {"unread": kept[origin] - sum(own.values())}
    return Account(settings, searches, origins, verdicts, counts, summary)
