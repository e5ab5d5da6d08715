import json

import numpy as np
import pytest

from nolt.core.errors import NoltError
from nolt.runs.reader import find_runs
from tests.analysis.made_up import write_run


def test_ids_stay_text(tmp_path):
    ids = ["007", "1e3", "NA", "", 'a,"b"\nc', "é"]
    assert write_run(tmp_path / "a", [[1] * 6], ids=ids).steps()["node"].tolist() == ids
    assert write_run(tmp_path / "b", [[1, 1]], ids=["01", "2"]).steps()["node"].tolist() == ["01", "2"]


def test_a_trial_that_ends_early_stays_level(tmp_path):
    run = write_run(tmp_path / "a", [[1, 2, 3], [5], []])
    assert run.curves.tolist() == [[1, 3, 6], [5, 5, 5], [0, 0, 0]]
    assert run.at(2).tolist() == [3, 5, 0]
    assert run.at(99).tolist() == run.totals.tolist() == [6, 5, 0]


def test_weights_by_trial_and_step(tmp_path):
    names, steps, values = write_run(
        tmp_path / "a", [[1, 1], [1]], weights=lambda t, s: [t, s, 0, 0, 0]
    ).weights()
    assert names[0] == "degree" and steps.tolist() == [1, 2]
    np.testing.assert_array_equal(values[:, :, 1], [[1, 2], [1, np.nan]])
    assert write_run(tmp_path / "b", [[1]]).weights() is None


def test_runs_are_found_once_at_any_depth(tmp_path):
    write_run(tmp_path / "sweep" / "b", [[1]])
    write_run(tmp_path / "sweep" / "deep" / "a", [[1]])
    (tmp_path / "sweep" / "loop").symlink_to(tmp_path / "sweep")
    assert [run.path.name for run in find_runs(tmp_path, tmp_path / "sweep" / "b")] == ["b", "a"]


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "does not exist"), ("file", "is a file"), (".", "no run")]
)
def test_a_folder_without_runs_is_refused(tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(NoltError, match=message):
        find_runs(tmp_path / name)


HEADER = "trial,step,node,reward,prediction,explored\n"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("summary.json", json.dumps({"format_version": 2}), "version 2.*Upgrade"),
        ("summary.json", '{"format_ver', "not valid JSON"),
        ("summary.json", "[]", "no format_version"),
        ("summary.json", json.dumps({"format_version": 1}), "trials are not there"),
        ("config.yaml", "a: [", "no YAML mapping"),
        ("steps.csv", None, "missing"),
        ("steps.csv", "", "steps.csv"),
        ("steps.csv", "trial,step\n0,1\n", "no column 'node'"),
        ("steps.csv", HEADER + "0,1,a,1,0,0\n0,2,b", "steps.csv"),
        ("steps.csv", HEADER + "0,1,a,x,0,0\n", "no number"),
        ("steps.csv", HEADER + "0,99999999999,a,1,0,0\n", "steps are missing"),
        ("steps.csv", HEADER + "0,1,a,1,0,0\n", "do not add up"),
    ],
)
def test_damage_is_named(tmp_path, name, text, message):
    path = write_run(tmp_path / "a", [[1, 2]]).path / name
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(NoltError, match=message):
        (run,) = find_runs(tmp_path)
        _ = run.config, run.curves
