import pytest

from nolt.analysis.contests import contests
from tests.analysis.made_up import level, write_run


@pytest.fixture
def run(tmp_path):
    def make(totals, learner="htr", **extra):
        return write_run(tmp_path / str(len(list(tmp_path.iterdir()))), level(totals, 4), learner, **extra)

    return make


def totals(contest):
    return [contest.comparison.table(entry.name)[0].tolist() for entry in contest.entries]


def labels(runs):
    return {group.title: [entry.label for entry in group.entries] for group in contests(runs)}


@pytest.mark.parametrize(
    "other",
    [
        {"graph": "er"},
        {"nodes": 101},
        {"sampler": "walk"},
        {"complete": False},
        *({"settings": {key: 7}} for key in ("graph.m", "sampler.fraction", "budget", "seed")),
        {"settings": {"oracle": {"_target_": "Capped"}}},
        {"settings": {"reward": {"_target_": "Target", "label": "a"}}},
    ],
    ids=str,
)
def test_unlike_runs_are_not_compared(run, other):
    found = labels([run([10, 20]), run([10, 20], "random", **other)])
    assert sorted(found.values()) == [["NOL-HTR"], ["Random"]]


def test_features_and_workers_do_not_part_rivals(run):
    runs = [run([10, 20]), run([30, 40], "random", features="degree", settings={"workers": 3})]
    assert labels(runs) == {"BA": ["Random", "NOL-HTR"]}


def test_titles_and_labels_name_only_what_differs(run):
    runs = [run([k, k], settings={"graph.m": m, "learner.k": k}) for m in (2, 3) for k in (4, 8)]
    assert labels(runs) == {f"BA (graph.m={m})": ["NOL-HTR (k=8)", "NOL-HTR (k=4)"] for m in (2, 3)}
    first, second = contests(runs)[0].entries
    assert first.style.color != second.style.color


def test_shared_seeds_are_pooled_in_the_same_order(run):
    runs = [run([10 + seed], settings={"seed": seed}) for seed in (2, 0, 1)]
    runs += [run([seed], "random", settings={"seed": seed}) for seed in (1, 0)]
    both, alone = contests(runs)
    assert totals(both) == [[10, 11], [0, 1]]
    assert (alone.title, totals(alone)[0]) == ("BA, seed=2", [12])


def test_only_common_trials_count(run):
    (group,) = contests([run([10, 10, 1000]), run([20, 20], "random")])
    assert (group.comparison.learners, totals(group)) == (["random", "htr"], [[20, 20], [10, 10]])
    assert "Only the 2" in group.warnings[0]


def test_a_repeated_run_is_no_new_evidence(run):
    (group,) = contests([run([1, 2, 3]), run([1, 2])])
    assert totals(group) == [[1, 2, 3]]


def test_an_edited_file_is_another_graph(run):
    runs = [run([1, 2]), run([1, 2], "random")]
    runs[0].summary["input_sha256"], runs[1].summary["input_sha256"] = ["aa"], ["bb"]
    assert len(labels(runs)) == 2
