import pytest

from nolt.graphs.generators import ba
from scripts.paper import graph_facts
from tests.analysis.made_up import write_run


def test_a_graph_is_measured_once(tmp_path, monkeypatch):
    edges = ba(100).num_edges
    run = write_run(tmp_path / "a", [[1]], settings={"graph.n": 100}, edges=edges)
    facts = graph_facts.GraphFacts(tmp_path / "graphs.json")(run)
    assert (facts["edges"], sum(facts["degrees"][1])) == (edges, 100)
    monkeypatch.delattr(graph_facts, "_measure")
    assert graph_facts.GraphFacts(tmp_path / "graphs.json")(run) == facts


@pytest.mark.parametrize("nested", [False, True])
def test_a_run_folder_cannot_name_code_to_run(tmp_path, caplog, nested):
    call = {"_target_": "os.makedirs", "name": str(tmp_path / "made")}
    run = write_run(tmp_path / "a", [[1]], settings={"graph.n": call} if nested else {"graph": call})
    assert graph_facts.GraphFacts(tmp_path / "graphs.json")(run) is None
    assert "Only built-in graphs" in caplog.text and not (tmp_path / "made").exists()


def test_a_graph_that_has_changed_is_not_passed_off_as_the_runs(tmp_path, caplog):
    run = write_run(tmp_path / "a", [[1]], settings={"graph.n": 100}, edges=1)
    assert graph_facts.GraphFacts(tmp_path / "graphs.json")(run) is None
    assert "another size" in caplog.text
