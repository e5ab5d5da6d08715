"""``blind=true``: renumber the nodes in each trial, and detect a learner that keeps state between trials."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.parts import Configured, is_built_in
from nolt.graphs import Graph
from nolt.runs.results import TrialResult
from nolt.runs.summary import INTERRUPTED
from nolt.sampling import Sample


@dataclass(frozen=True)
class FixedSampler:
    """Gives a first sample that has already been drawn."""

    sample: Sample
    probed_first: int

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        return self.sample


def renumbered(graph: Graph, sample: Sample, rng: np.random.Generator) -> tuple[Graph, Sample]:
    """The same graph and first sample, with the nodes numbered at random. The user's own ids stay."""
    old = rng.permutation(graph.num_nodes)
    new = np.empty_like(old)
    new[old] = np.arange(len(old))
    arcs = np.repeat(new, graph.degrees) << 32 | new[graph.indices]
    direction = None if graph.direction is None else graph.direction[np.argsort(arcs)]
    arcs.sort()
    labels, texts, vectors = (
        None if values is None else values[old] for values in (graph.labels, graph.texts, graph.vectors)
    )
    shuffled = replace(
        graph,
        indptr=np.append(0, graph.degrees[old].cumsum()),
        indices=arcs.astype(np.int32),
        ids=graph.ids_of(old),
        labels=labels,
        direction=direction,
        texts=texts,
        vectors=vectors,
    )
    # A sampler may list the edges in the order of the old numbers.
    edges = np.sort(new[sample.edges], axis=1)
    return shuffled, Sample(new[sample.nodes], edges[np.lexsort(edges.T)])


def has_users_code(part: object) -> bool:
    """Whether a learner or a feature set, or anything among its options, is not nolt's own."""
    if isinstance(part, Configured):
        return True
    if isinstance(part, functools.partial):
        return any(map(has_users_code, (part.func, *part.args, *part.keywords.values())))
    if isinstance(part, list | tuple):
        return any(map(has_users_code, part))
    return not isinstance(part, str | int | float | None) and not is_built_in(part)


def with_replays(batches: Sequence[range]) -> list[list[range]]:
    """Each process's jobs: the first batch runs again at once, and once more before the last batch.

    The first replay finds most faults early. The second finds what builds up over many trials.
    """
    jobs = [[batch] for batch in batches]
    for job in jobs[:1] + jobs[1:][-1:]:
        job.insert(0, batches[0])
    return jobs


def without_replays(trials: Iterable[TrialResult], replayed: range, learner: str) -> Iterator[TrialResult]:
    """Each trial once. A replayed one is held back until it has come out alike twice."""
    first: dict[int, TrialResult] = {}
    runs: Counter[int] = Counter()
    for trial in trials:
        if trial.trial not in replayed or trial.error:
            yield trial
        elif trial.stop_reason != INTERRUPTED:
            _require_alike(first.setdefault(trial.trial, trial), trial, learner)
            runs[trial.trial] += 1
            if runs[trial.trial] == 2:
                yield first[trial.trial]


def _require_alike(first: TrialResult, again: TrialResult, learner: str) -> None:
    is_alike = np.array_equal(first.nodes, again.nodes) and np.allclose(
        first.predictions, again.predictions, rtol=1e-4, atol=1e-6, equal_nan=True
    )
    if not is_alike:
        raise NoltError(
            f"{learner} gets no score, because trial {first.trial} came out otherwise when it was run again. "
            "So it carries something from one trial to the next, such as a network or a cache in a class, a "
            "module or a file, or it draws random numbers that the seed does not fix. Build all that it "
            "learns in its constructor, and draw from the rng that the constructor is offered."
        )
