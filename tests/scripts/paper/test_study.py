from scripts.paper.study import Study
from tests.analysis.made_up import level, write_run


def test_runs_of_other_sizes_and_settings_are_never_mixed_in(tmp_path):
    def run(name, totals=(1, 2), learner="htr", experiment="rewards", **extra):
        return write_run(tmp_path / name, level(totals), learner, experiment=experiment, **extra)

    used, walk = run("used", (1, 2, 3)), run("walk", experiment="walk", sampler="walk")
    repeat = run("repeat", experiment="search")
    others = [
        run("a cut short", learner="linear", complete=False),
        run("b no experiment", learner="random", experiment=None),
        run("c other ridge", settings={"learner.ridge": 1}),
        run("d other seed", learner="low_degree", settings={"seed": 1}),
        run("e smaller graph", learner="high_degree", nodes=50, settings={"graph.n": 50}),
    ]
    study = Study([repeat, *others, used, walk], lambda run: None)
    assert study.methods("ba") == {"htr": used}
    assert study.get("ba", "htr", sampler="walk") is walk
    assert study.others == others
