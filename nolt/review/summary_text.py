"""A review's summary in words, for ``nolt status``, the report and the methods section of a paper."""

from itertools import groupby

from nolt.core.formatting import counted
from nolt.crawl.events import DISPUTED
from nolt.crawl.summary_text import dates_of, source_of, strategy_of, wait_of
from nolt.review.decisions import EXCLUDED, INCLUDED, LABELS, SKIPPED, UNREAD
from nolt.review.summary import CHASED, ReviewSummary

_NOUNS = {"includes": "included record", "all": "screened record"}
_GAPS = {
    "cut": "the lists of {} were cut short",
    "failed": "the lists of {} could not be fetched",
    "waiting": "{} had not yet been chased",
    "unknown": "{} could not be found there",
}


def tally(review: ReviewSummary) -> str:
    """How many records are in each state, as a sentence."""
    states = [INCLUDED, EXCLUDED, SKIPPED, *([DISPUTED] if review.count(DISPUTED) else []), UNREAD]
    counts = ", ".join(f"{review.count(state):,} {state}" for state in states)
    return f"{counted(len(review.entries), 'record')}: {counts}."


def status_lines(review: ReviewSummary) -> dict[str, str]:
    """The lines of ``nolt status``, by their headings."""
    crawl = review.crawl
    lines = {
        "State": "open" + wait_of(crawl) if crawl.is_running else "not open",
        "Source": f"{source_of(crawl.info)}, {dates_of(crawl)}",
        "Spent": counted(crawl.info["requests"], "request"),
        "Search": _searches(review),
        "Chase": _chasing(review),
        "Removed": _removals(review),
        "Review": tally(review),
        "Stop": review.stopping().sentence,
    }
    return {topic: text for topic, text in lines.items() if text}


def methods_paragraph(review: ReviewSummary) -> str:
    """What was searched, chased and screened, and what the stopping test found."""
    known = review.counts["known"]["identified"]
    decided = [entry for entry in review.entries if entry.state in LABELS]
    undrawn = [entry.verdict for entry in decided if entry.drawn is None and entry.verdict]
    imported = sum(verdict.imported for verdict in undrawn)
    not_drawn = f"{imported:,} decided beforehand"
    if len(undrawn) > imported:
        not_drawn += f", and {len(undrawn) - imported:,} picked out by us"
    undecided = f"{len(review.entries) - len(decided):,} were not screened"
    if disputed := review.count(DISPUTED):
        undecided += f" or, for {disputed:,} of them, had decisions that disagree"
    sentences = [
        _searches(review),
        f"We added {counted(known, 'record')} that we knew beforehand." if known else "",
        _chasing(review),
        _removals(review),
        _order(review),
        f"Of {counted(len(decided), 'screened record')} ({not_drawn}), "
        f"we included {review.count(INCLUDED):,} and excluded {review.count(EXCLUDED):,}; {undecided}.",
        _stopping(review) if len(decided) < len(review.entries) else "",
    ]
    return " ".join(filter(None, sentences))


def _searches(review: ReviewSummary) -> str:
    counts = review.counts["searched"]
    if not counts["identified"]:
        return ""
    files = "; ".join(f"{search.name}, {search.records:,}" for search in review.searches)
    return (
        f"Our searches gave {counted(counts['identified'], 'record')}{files and f' ({files})'}, "
        f"of which {counts['duplicates']:,} were removed as duplicates."
    )


def _chasing(review: ReviewSummary) -> str:
    crawl, counts, lists = review.crawl, review.counts["chased"], review.chased
    added = counted(counts["identified"] - counts["duplicates"], "record")
    if review.chase is None or not (crawl.steps or lists["failed"] or lists["waiting"]):
        if not counts["identified"]:
            return "No citations were chased."
        return f"A crawl of {source_of(crawl.info)} {dates_of(crawl)} added {added}."
    noun = _NOUNS[review.chase]
    whom = f"each {noun}"
    if lists["complete"] < lists.total() or not lists:
        whom = f"{lists['complete']:,} of the {counted(lists.total(), noun)}"
    others = [entry for entry in review.entries if entry.state not in CHASED[review.chase]]
    chased_all = any(
        stage.settings and stage.settings.settings.get("chase") == "all" for stage in crawl.stages
    )
    if chased_all and (count := sum(entry.lists == "complete" and entry.state != UNREAD for entry in others)):
        whom += f", and for {counted(count, 'other record')},"
    text = (
        f"Citations were chased for {whom} in {source_of(crawl.info)} {dates_of(crawl)}, which added {added}"
    )
    if any(stage.settings and stage.settings.job == "crawl" for stage in crawl.stages):
        text += " together with an earlier crawl"
    gaps = [form.format(counted(lists[key], "record")) for key, form in _GAPS.items() if lists[key]]
    return f"{text}; {', '.join(gaps)}." if gaps else f"{text}."


def _removals(review: ReviewSummary) -> str:
    crawl = review.crawl
    sentences = [
        f"The limit {limit} kept {counted(count, 'record')} out of the queue."
        for limit, count in crawl.kept_out.items()
        if limit != "exclude"
    ]
    searched = sum(search.removed for search in review.searches)
    if removed := max(crawl.forgotten + crawl.kept_out.get("exclude", 0), searched):
        sentences.append(
            f"We removed {counted(removed, 'record')} on request, {searched:,} from the searches."
        )
    return " ".join(sentences)


def _order(review: ReviewSummary) -> str:
    """When the screening took place, and the learners under which decisions were made."""
    verdicts = [entry.verdict for entry in review.entries if entry.drawn is not None and entry.verdict]
    if not verdicts:
        return ""
    days = sorted(verdict.time[:10] for verdict in verdicts if verdict.time)
    span = "" if not days else f" on {days[0]}" if days[0] == days[-1] else f" from {days[0]} to {days[-1]}"
    stages = (stage for stage in review.crawl.stages if stage.decisions)
    learners = [
        name
        for name, _ in groupby(
            f"the learner {strategy_of(stage.settings)}"
            if stage.settings
            else "a learner that was not recorded"
            for stage in stages
        )
    ]
    return (
        f"Titles and abstracts were screened{span} in the order given by {', and then by '.join(learners)}."
    )


def _stopping(review: ReviewSummary) -> str:
    if review.unfetched:
        return "No stopping test was applied, since the chasing was unfinished."
    stop, settings = review.stopping(), review.settings
    level, outcome = 100 * (1 - settings["confidence"]), "rejected" if stop.may_stop else "did not reject"
    return (
        f"The test of Callaghan and Müller-Hansen (2020), counting each record only from when it joined the "
        f"queue, {outcome} at the {level:.4g}% level (p = {stop.p:.3g}) that recall among these "
        f"{len(review.entries):,} records was below {100 * settings['recall']:g}%."
    )
