"""What a contest's comparison says, in a sentence."""

from collections import Counter
from collections.abc import Sequence

from nolt.analysis.contests import Contest, Contestant
from nolt.analysis.intervals import Interval
from nolt.core.formatting import amount, counted


def verdict(contest: Contest) -> str:
    best, rivals = contest.entries[0], contest.rivals
    step = best.run.step_name
    if best.run.is_crawl:
        return _crawl_verdict(best)
    if not best.probes:
        return f"{best.label} made no {step}, so there is nothing to judge."
    total = reward_of(contest, best)
    found = f"found {amount(total.mean)} {best.counted} in {counted(best.probes, step)}"
    if len(rivals) < 2:
        who = f"{best.label}, a yardstick that sees the hidden graph," if best.is_yardstick else best.label
        spread = (
            f"95% interval {range_of(total)}, {total.n} trials"
            if total.n > 1
            else "one trial, so no interval"
        )
        return f"{who} {found} ({spread})."
    if total.n < 2:
        return (
            f"{best.label} {found} and {rivals[1].label} found {amount(reward_of(contest, rivals[1]).mean)}, "
            "but one trial cannot show which is better."
        )
    close = list(map(contest.entry, contest.comparison.not_clearly_behind(contest.title)))
    other = (close or rivals[1:])[0]
    size, bounds = lead(contest, best, other)
    margin = f"{size} against {other.label} (95% interval over trials: {bounds})"
    if not close:
        return f"{best.label} wins: it {found}, {margin}."
    clear = [entry for entry in rivals[1:] if entry not in close]
    beaten = f", though it is clearly ahead of {clear[0].label}" if clear else ""
    return f"No clear winner: {best.label} {found}, {margin}{beaten}."


def reward_of(contest: Contest, entry: Contestant) -> Interval:
    return contest.comparison.reward(entry.name, contest.title)


def range_of(reward: Interval) -> str:
    return f"{amount(reward.low)} to {amount(reward.high)}" if reward.n > 1 else ""


def lead(contest: Contest, ours: Contestant, theirs: Contestant) -> tuple[str, str]:
    """The lead and its interval: as a share of ``theirs``, or as a difference if that is not above zero."""
    comparison, is_share = contest.comparison, reward_of(contest, theirs).mean > 0
    interval = (comparison.gain if is_share else comparison.difference)(ours.name, theirs.name, contest.title)
    spec = "+,.1%" if is_share else "+,.1f"
    return f"{interval.mean:{spec}}", interval.bounds(spec, " to ")


def _crawl_verdict(crawl: Contestant) -> str:
    """The counts are of what the store holds now, so they leave out whoever was removed."""
    run, facts, size = crawl.run, crawl.run.summary["crawl"], crawl.run.summary["graph"]
    held = f"{counted(size.get('nodes', 0), 'node')} and {counted(size.get('edges', 0), 'edge')}"
    spent = (
        counted(facts["requests"], "request") if "requests" in facts else counted(crawl.probes, run.step_name)
    )
    text = f"The crawl holds {held}, from {spent}."
    if (about := facts.get("about")) and not run.rule:
        return f'{text} It was steered by the description "{about}". ' + "No node has been judged."
    if recent := facts.get("status", {}).get("Yield"):
        text += f" Its recent yield is {recent}."
    return text + _rule(run.rule)


def _rule(rule: str) -> str:
    if rule == "screening":
        return " A target is a node that was accepted in screening."
    return f" A target is a node that meets the rule {rule}." if rule else ""


def overall_verdict(results: Sequence[Contest]) -> str:
    contests = [contest for contest in results if len(contest.rivals) > 1]
    if not contests:
        return f"These {len(results)} results share no task and seed, so none is ranked against another."
    if len(contests) == 1:
        return f"{contests[0].title}. {verdict(contests[0])}"
    winners = ((contest, contest.comparison.winner(contest.title)) for contest in contests)
    wins = Counter(contest.entry(name).label for contest, name in winners if name)
    if not wins:
        return f"None of the {len(contests)} comparisons has a clear winner."
    leaders = wins.most_common(3)
    parts = [f"{label} {'clearly wins ' * (i == 0)}{count}" for i, (label, count) in enumerate(leaders)]
    if others := wins.total() - sum(count for _, count in leaders):
        parts.append(f"other learners {others}")
    undecided = len(contests) - wins.total()
    rest = f"; {undecided} {'has' if undecided == 1 else 'have'} no clear winner" if undecided else ""
    return f"Of {len(contests)} comparisons, {', '.join(parts)}{rest}."
