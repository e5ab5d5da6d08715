"""Examples for imitation: how a simulated crawl collects them, and how they are batched and stored.

An example is a group of candidates that were on offer together, with the true reward of each.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from nolt.agent.agent import Agent
from nolt.agent.strategy import Strategy
from nolt.core.answers import Oracle, Request
from nolt.core.protocols import Change, FeatureRows
from nolt.features.base import Features, Shortlists
from nolt.features.shortlist import AllCandidates
from nolt.runs.writing import replacing
from nolt.simulation.trial import Simulation
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.trainer import OracleSource, Trainer
from nolt.training.true_rewards import true_rewards_for

#: The arrays of one example by name. All have as many candidates, and all are joined along their first axis.
Example = dict[str, np.ndarray]
#: What an example tells of each candidate. The rest of it is the features.
LABELS = ("reward", "opened", "weight", "emphasis")
_BATCH_KEYS = ("x", "edge_index", "edge_attr", "batch", "ptr", "n_id")
_LARGEST_IN_HALF = 64  # Up to this size, float16 changes a value by 0.03 at most.

BEST, LISTED, ANY = 8, 8, 4  # candidates in an example: the best scored, others that were scored, any others
GROUP = BEST + LISTED + ANY
SHORTLIST = 24


class Examples(Dataset[tuple[FeatureRows, torch.Tensor]]):
    """Pairs of ``(candidates, true_rewards)``, as :func:`nolt.examples` gives them.

    ``candidates`` is what a learner's ``forward`` takes: ``[20, dim]`` rows, or a PyG ``Batch`` of 20
    subgraphs. ``true_rewards`` is ``[20]``. Rows suit any ``DataLoader``; for subgraphs, pass it
    ``collate_fn=Examples.collate``.

    Attributes:
        names: of the columns.
    """

    def __init__(self, examples: Iterable[Example], names: Sequence[str] = ()) -> None:
        self.examples, self.names = list(examples), tuple(names)

    def __len__(self) -> int:
        return len(self.examples)

    def __getitem__(self, index: int) -> tuple[FeatureRows, torch.Tensor]:
        candidates, labels = self.batch([index])
        return candidates, labels["reward"][0]

    def batch(
        self, indices: Sequence[int], device: torch.device | str = "cpu"
    ) -> tuple[FeatureRows, dict[str, torch.Tensor]]:
        """These examples' candidates end to end, and each of ``LABELS`` as ``[examples, candidates]``."""
        chosen = [self.examples[index] for index in indices]
        arrays = {key: np.concatenate([example[key] for example in chosen]) for key in chosen[0]}
        labels = {key: torch.from_numpy(arrays.pop(key)).to(device).view(len(chosen), -1) for key in LABELS}
        if "sizes" not in arrays:
            return torch.from_numpy(arrays["rows"]).to(device).float(), labels
        return _as_subgraphs(arrays, device), labels

    @staticmethod
    def collate(pairs: Sequence[tuple[FeatureRows, torch.Tensor]]) -> tuple[FeatureRows, torch.Tensor]:
        """All candidates end to end, for one ``forward``, and their rewards as ``[examples, 20]``."""
        rewards = torch.stack([reward for _, reward in pairs])
        if isinstance(pairs[0][0], torch.Tensor):
            return torch.cat([rows for rows, _ in pairs]), rewards
        parts = [as_arrays(batch) for batch, _ in pairs]
        arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return _as_subgraphs(arrays, "cpu"), rewards


def as_arrays(candidates: FeatureRows) -> Example:
    """Rows or subgraphs in little memory. Each subgraph numbers its own nodes from 0."""
    if isinstance(candidates, torch.Tensor):
        return {"rows": _compact(candidates)}
    ptr, edges = candidates.ptr.numpy(), candidates.edge_index.numpy().T
    owners = candidates.batch.numpy()[edges[:, 0]]
    further = {key: _compact(value) for key, value in candidates.items() if key not in _BATCH_KEYS}
    return further | {
        "x": _compact(candidates.x),
        "edge_attr": _compact(candidates.edge_attr),
        "edges": (edges - ptr[owners, None]).astype(np.min_scalar_type(np.diff(ptr).max())),
        "sizes": np.column_stack([np.diff(ptr), np.bincount(owners, minlength=len(ptr) - 1)]),
    }


def _compact(values: torch.Tensor) -> np.ndarray:
    is_small = not values.numel() or values.abs().max() <= _LARGEST_IN_HALF
    return (values.half() if is_small else values.float()).numpy(force=True)


def _as_subgraphs(arrays: Example, device: torch.device | str) -> FeatureRows:
    from nolt.features.subgraph import make_batch

    sizes, edges = arrays.pop("sizes"), arrays.pop("edges")
    ptr, edge_ptr = (np.append(0, np.cumsum(counts)) for counts in sizes.T)
    edge_index = torch.from_numpy(np.ascontiguousarray(edges.T) + np.repeat(ptr[:-1], sizes[:, 1])).to(device)
    tensors = {key: torch.from_numpy(array).to(device).float() for key, array in arrays.items()}
    return make_batch(tensors.pop("x"), edge_index, tensors.pop("edge_attr"), ptr, edge_ptr).update(tensors)


def write_examples(path: Path, examples: Sequence[Example]) -> None:
    arrays: dict[str, Any] = {}
    for key in examples[0] if examples else ():
        arrays[key] = np.concatenate([example[key] for example in examples])
        arrays[f"{key} ends"] = np.cumsum([len(example[key]) for example in examples])
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_examples(path: Path) -> list[Example]:
    with np.load(path) as saved:
        keys = [key for key in saved.files if not key.endswith(" ends")]
        columns = [np.split(saved[key], saved[f"{key} ends"][:-1]) for key in keys]
    return [dict(zip(keys, arrays, strict=True)) for arrays in zip(*columns, strict=True)]


def collect_examples(
    simulation: Simulation,
    rng: np.random.Generator,
    teacher: Strategy | None = None,
    snowball: int = 0,
    looks_ahead: float = 0.0,
) -> list[Example]:
    """The examples of one crawl, with the features of the simulation's strategy.

    Args:
        teacher: chooses the probes, in place of the simulation's own learner.
        snowball: this many first probes are dictated; see :class:`Snowball`.
        looks_ahead: the share of :meth:`CountedRewards.worth`'s second figure that is stored as ``opened``.
    """
    strategy = replace(simulation.strategy, device="cpu")
    simulation = replace(simulation, strategy=strategy, threads=1)
    with simulation.isolated(0):
        start, oracle, _ = simulation.prepare(0)
        student, state = start.agent, start.state
        chooser = _shortlisted(student if teacher is None else teacher.agent(start.environment, rng))
        if teacher is not None:
            chooser.features = _PairedFeatures(chooser.features, student.features)  # type: ignore[assignment]
        trainer = Trainer(start.environment, chooser)
        features = AllCandidates(student.features, state)
        truth = true_rewards_for(simulation, trainer, oracle)
        examples: list[Example] = []
        due = pace = 0.0

        def collect(_: Trainer) -> None:
            """Early choices vary most between graphs, so examples become rarer."""
            nonlocal due, pace
            if state.step < due or not state.num_open:
                return
            due = state.step + 1 + state.step / 50
            numbers = [student.selector.number(*candidate) for candidate in _draw(chooser, rng, snowball)]
            worth = truth.worth([student.selector.candidate(number) for number in numbers], pace, looks_ahead)
            # The weight keeps the crawls with large rewards from deciding the fit.
            weight = np.full(GROUP, (abs(pace) + 0.5) ** -0.5 if examples else 0.3)
            pace += (worth[:BEST, 0].mean() - pace) / min(len(examples) + 1, 10)
            labels = {"reward": worth[:, 0], "opened": worth[:, 1], "weight": weight}
            labels = {key: values.astype(np.float32) for key, values in labels.items()}
            examples.append(as_arrays(features.rows(np.array(numbers))) | labels)

        collect(trainer)
        trainer.run(Snowball(oracle, simulation.concurrency, state, snowball, rng), collect)
    return _with_emphasis(examples)


def _shortlisted(agent: Agent) -> Agent:
    """The same agent with steps that cost the same on any graph, if its features allow that."""
    if not isinstance(agent.features, Shortlists):
        return agent
    features = agent.features.shortlisted(SHORTLIST)
    return Agent(features, agent.learner, agent.selector, agent.per_cost, agent.frozen)


def _draw(agent: Agent, rng: np.random.Generator, snowball: int) -> list[tuple[int, int]]:
    """``GROUP`` candidates as ``(node, side)``, the best scored first."""
    state, ranked = agent.state, agent.ranked()
    frontier = state.frontier[: state.num_open]
    if 0 < state.step <= snowball:
        # Unlike a learner, a snowball leaves the best connected nodes unprobed.
        connected = frontier[np.argsort(-state.nodes[frontier, c.DEGREE], kind="stable")[:50]]
        ranked = np.append(rng.choice(ranked[:50], BEST), connected)
    anywhere = rng.choice(frontier, ANY)
    if agent.selector.per_node > 1 and state.lists is not None:
        anywhere = rng.choice(state.lists.open_lists(anywhere), ANY)
    best = ranked[:BEST]
    numbers = np.concatenate([best, rng.choice(ranked, GROUP - ANY - len(best)), anywhere])
    return [agent.selector.candidate(number) for number in numbers.tolist()]


def _with_emphasis(examples: list[Example]) -> list[Example]:
    """A crawl counts the more, the less its candidates' rewards vary.

    Where all candidates earn nearly the same, the small differences that there are decide who wins.
    Unweighted, they would drown in the noise of heavy-tailed graphs.
    """
    if not examples:
        return []
    spread = sum(example["reward"].std() * example["weight"][0] for example in examples)
    level = sum(abs(example["reward"].mean()) * example["weight"][0] + 1e-3 for example in examples)
    emphasis = np.full(GROUP, np.clip(level / (spread + 1e-3 * level), 0.5, 3), np.float32)
    return [example | {"emphasis": emphasis} for example in examples]


class _PairedFeatures:
    """The teacher's features, which keep the student's up to date as well."""

    def __init__(self, teacher: Features, student: Features) -> None:
        self.teacher, self.student, self.row = teacher, student, teacher.row

    def update(self, change: Change) -> None:
        self.teacher.update(change)
        self.student.update(change)

    def refresh(self, node: int) -> None:
        self.teacher.refresh(node)
        self.student.refresh(node)


class Snowball(OracleSource):
    """Dictates the first probes, as when a user brings a crawl that was made breadth-first or at random."""

    def __init__(
        self, oracle: Oracle, concurrency: int, state: ObservedGraph, steps: int, rng: np.random.Generator
    ) -> None:
        super().__init__(oracle, concurrency)
        self.state, self.steps, self.rng = state, steps, rng
        self.at_random = bool(steps) and rng.random() < 0.2

    def wanted(self) -> Request | None:
        state = self.state
        if state.step >= self.steps or not state.num_open:
            return None
        frontier = state.frontier[: state.num_open]
        return Request(state.id(int(self.rng.choice(frontier) if self.at_random else frontier.min())))
