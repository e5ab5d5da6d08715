"""No ordinary habit of a learner's code bends its result in silence."""

import random

import networkx as nx
import numpy as np
import pytest
import torch
from torch_geometric.data import Data, InMemoryDataset
from torch_geometric.loader import DataLoader
from torch_geometric.utils import from_networkx

import nolt
from nolt.core.errors import warn_once
from nolt.crawl import crawl
from nolt.graphs.convert import as_graph
from nolt.graphs.generators import ba
from nolt.learners.htr import HTR
from tests.cli.command import SMALL, succeeds, summary
from tests.cli.command import nolt as command

GRAPH = ba(1500, m=2)


@pytest.fixture(autouse=True)
def every_warning():
    warn_once.cache_clear()


def run(learner, **options):
    return nolt.run(GRAPH, learner, **{"budget": 40, "trials": 2, "workers": 1, "fraction": 0.05} | options)


def probes(result):
    return [trial.nodes.tolist() for trial in result.trials]


class Degree(torch.nn.Module):
    default_epsilon = 0

    def forward(self, rows):
        return rows[:, 0]

    def update(self, row, reward):
        pass


class Around(Degree):
    def __init__(self, net, optimiser=None):
        super().__init__()
        self.net, self.optimiser = net, optimiser or torch.optim.SGD(net.parameters(), 0.05)

    def forward(self, rows):
        return self.net(rows).squeeze(1)

    def update(self, row, reward):
        self.optimiser.zero_grad()
        (self.net(row) - reward).abs().backward()
        self.optimiser.step()


def test_a_module_passed_through_part_is_copied_for_each_trial_with_its_optimiser():
    net = torch.nn.Linear(5, 1)
    before = net.weight.clone()
    learner = nolt.part("learner", Around, net=net, optimiser=torch.optim.SGD(net.parameters(), 0.05))
    one, two = run(learner), run(learner, workers=2)
    assert probes(one) == probes(two) and torch.equal(net.weight, before)
    assert not torch.equal(one.trials[0].state_dict["net.weight"], before)


def test_a_network_that_cannot_be_copied_is_reported(caplog):
    net = torch.nn.Linear(5, 1)
    run(lambda: Around(net))
    assert "weights that an earlier trial has trained (net.weight)" in caplog.text


NESTED = """
import hydra, torch

class Net(torch.nn.Module):
    default_epsilon = 0

    def __init__(self, net=None, layers=(), optimiser=None, sizes=None):
        super().__init__()
        self.net = net or torch.nn.Sequential(*layers)
        if sizes is not None:
            sizes.append(1)
            assert sizes == [5, 1]
        self.optimiser = (optimiser or torch.optim.SGD)(self.parameters(), lr=0.05)

    def forward(self, rows):
        return self.net(rows).squeeze(1)

    def update(self, row, reward):
        self.optimiser.zero_grad()
        (self.net(row) - reward).abs().backward()
        self.optimiser.step()

def own(dim, net):
    assert net.out_features == 1
    return Net(hydra.utils.instantiate(net, in_features=dim))

def unconverted(layers):
    assert type(layers).__name__ == "ListConfig"
    return Net(layers=layers)

def plain():
    return Net(torch.nn.Linear(5, 1))
"""
LINEAR = "{_target_: torch.nn.Linear, in_features: 5, out_features: 1}"
SGD = "{_target_: torch.optim.SGD, _partial_: true, lr: 0.05}"
CONFIGS = {
    "plain": "_target_: nets.plain",
    "nested": f"_target_: nets.Net\nnet: {LINEAR}\nsizes: [5]",
    "listed": f"_target_: nets.Net\nlayers: [{LINEAR}]\noptimiser: {SGD}",
    "lazy": "_target_: nets.own\n_recursive_: false\nnet: {_target_: torch.nn.Linear, out_features: 1}",
    "unconverted": f"_target_: nets.unconverted\n_convert_: none\nlayers: [{LINEAR}]",
    "broken": "_target_: nets.Net\nnet: {_target_: torch.nn.Linear, colour: red}",
}


def test_every_way_to_nest_a_target_gives_what_building_it_in_the_constructor_does(tmp_path):
    (tmp_path / "learner").mkdir()
    (tmp_path / "nets.py").write_text(NESTED)
    for name, text in CONFIGS.items():
        (tmp_path / f"learner/{name}.yaml").write_text(text)
    swept = ("-m", f"learner={','.join(CONFIGS)}", "exploration.epsilon=0", "hydra.sweep.dir=s")
    done = command("--config-dir", ".", *swept, *SMALL, cwd=tmp_path)
    assert "1 of 6 jobs failed" in done.stderr and "colour" in done.stderr and "Traceback" not in done.stderr
    assert len({path.read_text() for path in tmp_path.glob("s/*/steps.csv")}) == 1


def _own_generator(self, rows):
    self.hidden = getattr(self, "hidden", None) or np.random.default_rng(1)
    return torch.from_numpy(self.hidden.random(len(rows)))


RANDOM = {
    "torch": lambda self, rows: torch.rand(len(rows)),
    "numpy": lambda self, rows: torch.from_numpy(np.random.rand(len(rows))),
    "python": lambda self, rows: torch.tensor([random.random() for _ in rows]),
    "offered": lambda self, rows: torch.from_numpy(self.rng.random(len(rows))),
    "private": _own_generator,
    "faint": lambda self, rows: rows[:, 0] + 1e-7 * torch.rand(len(rows)),
    "sometimes": lambda self, rows: torch.rand(len(rows)) if random.random() < 0.1 else rows[:, 0],
    "by the others": lambda self, rows: rows[:, 0] - rows[:, 0].mean() + len(rows),
}


@pytest.mark.parametrize("habit", RANDOM)
def test_unequal_scores_for_equal_rows_get_a_row_for_each_node_and_follow_the_seed(habit):
    each = []

    class Noisy(Degree):
        def __init__(self, rng, state):
            super().__init__()
            self.rng, self.state = rng, state

        def forward(self, rows):
            self.had_each = len(rows) == self.state.num_open
            return RANDOM[habit](self, rows)

        def update(self, row, reward):
            each.append(self.had_each)

    first, before = run(Noisy), (np.random.get_state()[1].tolist(), random.getstate())
    assert all(each) and probes(first) == probes(run(Noisy, workers=2)) == probes(run(Noisy))
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before


def test_random_scores_find_what_random_does():
    class Uniform(Degree):
        forward = RANDOM["torch"]

    ours, theirs = (run(learner, budget=200, trials=12) for learner in (Uniform, "random"))
    assert ours.mean == pytest.approx(theirs.mean, rel=0.08) and np.isnan(ours.trials[0].predictions).all()


def test_a_plain_network_keeps_the_saving_of_one_row_for_alike_nodes():
    counts = []

    class Counting(Around):
        def forward(self, rows):
            counts.append(len(rows))
            return super().forward(rows)

    net = torch.nn.Sequential(torch.nn.Linear(5, 32), torch.nn.ReLU(), torch.nn.Linear(32, 1))
    result = run(nolt.part("learner", Counting, net=net), trials=1)
    assert max(counts) < len(result.trials[0].initial_nodes) / 2


def test_a_crawl_seeds_numpy_and_python(tmp_path):
    class Noisy(Degree):
        def forward(self, rows):
            return RANDOM["numpy"](self, rows) + random.random()

    def neighbors(node):
        np.random.rand()
        return GRAPH.neighbors(node).tolist()

    first, second = (crawl(neighbors, [0], 20, tmp_path / name, learner=Noisy).probes for name in "ab")
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("features", ["degree", "node2vec", "paper"])
@pytest.mark.parametrize("opts_in", [False, True])
def test_edits_of_the_rows_reach_no_later_row(features, opts_in):
    class Scribbles(Degree):
        if opts_in:
            per_trial = ()

        def forward(self, rows):
            scores = rows[:, 0].clone()
            rows.numpy()[:] = -7
            return scores

        def update(self, row, reward):
            assert (row != -7).all()
            row.zero_()

    how = {"features": features, "epsilon": 0.3}
    assert probes(run(Scribbles, **how)) == probes(run(Degree, **how))


def test_scoring_is_in_evaluation_mode_and_learning_has_gradients():
    class Checks(Degree):
        def __init__(self):
            super().__init__()
            self.dropout, self.frozen = torch.nn.Dropout(0.9), torch.nn.Dropout().eval()

        def forward(self, rows):
            assert not self.training and not torch.is_grad_enabled()
            return self.dropout(rows[:, 0])

        def update(self, row, reward):
            assert self.dropout.training and not self.frozen.training and torch.is_grad_enabled()

    with torch.no_grad():
        assert probes(run(Checks, epsilon=0.3)) == probes(run(Degree, epsilon=0.3))


@pytest.mark.parametrize("value", [torch.inf, -torch.inf])
def test_infinite_scores_are_told_and_end_a_trial_that_had_no_others(value, caplog):
    class Infinite(Degree):
        def __init__(self, state, steps):
            super().__init__()
            self.state, self.steps = state, steps

        def forward(self, rows):
            return rows[:, 0] + (value if self.state.step < self.steps else 0)

    run(nolt.part("learner", Infinite, steps=2))
    assert "infinite at some step" in caplog.text
    with pytest.raises(nolt.NoltError, match="infinite at every step"):
        run(nolt.part("learner", Infinite, steps=99))


def test_parameters_that_never_change_are_reported(caplog):
    class Forgetful(Around):
        def update(self, row, reward):
            self.net(row).backward()

    for learner, net in ((Around, torch.nn.Linear(5, 1)), (Around, torch.nn.LazyLinear(1))):
        run(nolt.part("learner", learner, net=net), budget=100)
    assert not caplog.text
    run(nolt.part("learner", Forgetful, net=torch.nn.Linear(5, 1)), budget=100)
    assert "Forgetful.update changed none of its parameters" in caplog.text


def test_a_generator_without_a_seed_is_reported(caplog):
    class Unseeded(Degree):
        def __init__(self):
            super().__init__()
            self.generator = np.random.default_rng()

    run(Unseeded)
    assert "Unseeded.generator is a generator without a seed" in caplog.text


def test_inherited_random_probes_are_announced(tmp_path, caplog):
    class Silent(torch.nn.Module):
        forward, update = Degree.forward, Degree.update

    for learner, options in ((Degree, {}), ("htr", {}), (Silent, {"epsilon": 0.3})):
        run(learner, **options)
    assert not caplog.text
    run(Silent)
    assert "Silent makes 30% of its first probes at random" in caplog.text
    (tmp_path / "nets.py").write_text(NESTED.replace("default_epsilon = 0", ""))
    done = succeeds("learner._target_=nets.plain", *SMALL, "hydra.run.dir=run", cwd=tmp_path)
    worst = min(trial["cumulative_reward"] for trial in summary(tmp_path / "run")["trials"])
    assert "30% of its first probes at random" in done.stderr and f"{worst:,.1f} in the worst" in done.stdout


def test_a_subclass_with_scores_of_its_own_does_not_inherit_predictions():
    class Bonus(HTR):
        def forward(self, rows):
            return super().forward(rows) + 100

    assert run("htr").trials[0].predicts and not run(Bonus).trials[0].predicts


@pytest.mark.parametrize("kind", range(5))
def test_gnn_is_never_trapped_in_a_class_that_earns_nothing(kind):
    rng = np.random.default_rng(0)
    data, classes = from_networkx(nx.gnm_random_graph(3000, 15000, seed=0)), rng.integers(5, size=3000)
    data.y = torch.from_numpy(classes)
    data.x = torch.from_numpy(rng.normal(size=(5, 16))[classes] + rng.normal(0, 0.3, (3000, 16)))
    reward = nolt.part("reward", "target", label=kind)
    assert nolt.run(data, "gnn", reward=reward, budget=200, trials=2, seed=kind, workers=1).worst >= 100


def test_a_holder_of_pyg_graphs_is_read_as_its_graph_or_refused(tmp_path):
    data = Data(edge_index=from_networkx(nx.path_graph(9)).edge_index, x=torch.rand(9, 2))

    def holders(graphs):
        dataset = InMemoryDataset()
        dataset.data, dataset.slices = dataset.collate(graphs)
        return graphs, tuple(graphs), dataset, DataLoader(dataset)

    for holder in (*holders([data]), data.to_dict(), [nx.path_graph(9)]):
        assert as_graph(holder).num_edges == 8
    for holder in (*holders([data, data]), iter([data])):
        with pytest.raises(nolt.NoltError, match=r"graphs\. Pass one"):
            as_graph(holder)
    training = nolt.train(holders([data, data])[2], "linear", episodes=2, sampler="seed", folder=tmp_path)
    assert training.history[2]["reward"] == 8


@pytest.mark.parametrize("edge", [(0, 2), (1, 1), (0, 9), (-1, 0)])
def test_a_sampler_cannot_invent_an_edge(edge):
    def run_from(*edges):
        return nolt.run(nx.path_graph(4), "random", sampler=lambda graph, rng: ([0, 1, 2], edges))

    assert run_from((1, 0), (1, 2)).mean == 1
    with pytest.raises(nolt.NoltError, match="which the graph does not have"):
        run_from((1, 0), edge)


def test_scouts_variants_refuse_an_option_that_they_would_drop():
    graph = nx.path_graph(9)
    nx.set_node_attributes(graph, {node: {"text": f"word{node}", "label": node % 2} for node in graph})
    assert nolt.run(graph, nolt.part("learner", "scout", ridge=200), reward="target", sampler="seed").mean
    with pytest.raises(nolt.NoltError, match=r"TopicScout, which has no option ridge"):
        nolt.run(graph, nolt.part("learner", "scout", ridge=5), reward="target")
    with pytest.raises(nolt.NoltError, match=r"Leave out learner\.roam"):
        nolt.run(graph, nolt.part("learner", "scout", roam=3), reward="new_edges")


def test_a_list_among_the_options_is_not_shared_between_trials():
    class Remembers(nolt.Learner):
        def __init__(self, memory):
            super().__init__()
            self.memory = memory

        def forward(self, rows):
            return rows[:, 0]

        def update(self, row, reward):
            self.memory.append(reward)
            return {"remembered": len(self.memory)}

    learner = nolt.part("learner", Remembers, memory=[])
    result = nolt.run("ba", learner, budget=3, trials=2, workers=1, epsilon=0)
    assert [trial.metrics["remembered"].tolist() for trial in result.trials] == [[1, 2, 3]] * 2
