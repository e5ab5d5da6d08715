"""The extension, in the real ASReview."""

import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from nolt.core.errors import NoltError
from tests.cli.command import environment, nolt, succeeds
from tests.crawl.server import Response
from tests.review.kit import Library, library, papers, write_search  # noqa: F401

asreview = pytest.importorskip("asreview")
PAPERS = papers()
MODEL = {"querier": "max", "classifier": "nolt", "balancer": "nolt", "feature_extractor": "nolt"}


def records(tmp_path, works=PAPERS):
    with asreview.load_dataset(write_search(tmp_path / "search.csv", works)) as database:
        return database.input.get_df()


def read_to_the_last(table, model):
    cycle = asreview.ActiveLearningCycle.from_meta(model)
    simulation = asreview.Simulate(
        table, [int(work.decision) for work in PAPERS], cycle, print_progress=False
    )
    simulation.label([0, 1])
    simulation.review()
    return len(simulation._results)


def test_it_reads_less_than_the_default_model_and_looks_links_up_once(library, tmp_path, monkeypatch, capsys):  # noqa: F811
    monkeypatch.setenv("NOLT_OPENALEX_URL", library.url)
    table = records(tmp_path, [*PAPERS[:-1], replace(PAPERS[-1], doi="")])
    assert read_to_the_last(table, asreview.models.get_ai_config()["value"]) > 60
    assert read_to_the_last(table, asreview.ActiveLearningCycleData(**MODEL)) <= 24
    assert "found the citations of 119 of 120 records" in capsys.readouterr().err and len(library.log) == 3
    assert read_to_the_last(table, asreview.ActiveLearningCycleData(**MODEL | {"classifier": "nb"})) < 60
    assert len(library.log) == 3


def test_without_a_connection_it_makes_no_features(tmp_path):
    from nolt.review.asreview import CitationFeatures

    with closing(Library(PAPERS)) as service:
        pass
    with pytest.raises(NoltError, match="could not get the citations from OpenAlex: Cannot reach"):
        CitationFeatures(service.url).fit_transform(records(tmp_path))


def test_a_failed_look_up_raises_and_keeps_what_was_fetched(library, tmp_path, capsys):  # noqa: F811
    from nolt.review.asreview import CitationFeatures

    library.tamper = lambda request, response: Response(404, {}) if len(library.log) > 2 else None
    with pytest.raises(NoltError, match="HTTP 404"):
        CitationFeatures(library.url).fit_transform(records(tmp_path, PAPERS[:102]))
    library.tamper, library.log = lambda request, response: None, []
    CitationFeatures(library.url).fit_transform(records(tmp_path, PAPERS[:102]))
    assert len(library.log) == 1 and "102 of 102" in capsys.readouterr().err


def test_an_address_names_a_record_as_well_as_a_doi(library, tmp_path, capsys):  # noqa: F811
    from nolt.review.asreview import CitationFeatures

    table = records(tmp_path, PAPERS[:4])
    expected = CitationFeatures(library.url).fit_transform(table)
    table["doi"] = [None, None, None, "https://openalex.org/W1003"]
    table["url"] = [
        "https://pubmed.ncbi.nlm.nih.gov/500/",
        "https://a.example; https://openalex.org/W1001",
        "https://doi.org/10.5555/P2",
        None,
    ]
    assert (CitationFeatures(library.url).fit_transform(table) != expected).nnz == 0
    assert capsys.readouterr().err.count("4 of 4") == 2


def test_asreviews_own_command_runs_it(library, tmp_path):  # noqa: F811
    write_search(
        tmp_path / "a.csv",
        [replace(w, decision=int(w.decision)) for w in PAPERS],
        ("title", "abstract", "doi", "decision"),
    )
    (tmp_path / "a.csv").write_text((tmp_path / "a.csv").read_text().replace("decision", "included"))
    words = "-m asreview simulate a.csv -e nolt -c nolt -b nolt -q max --prior-idx 0 1 -o a.asreview".split()  # noqa: SIM905
    env = environment(NOLT_OPENALEX_URL=library.url)
    done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "120 of 120 records" in done.stderr, done.stderr
    with asreview.Project.load(tmp_path / "a.asreview", tmp_path / "project") as project:
        results = project.db.get_results_table()
    assert results["label"].sum() == 20 and len(results) <= 24


def test_suggest_turns_an_export_into_a_file_to_import(library, tmp_path):  # noqa: F811
    table = records(tmp_path, PAPERS[:60])[["title", "abstract", "doi"]]
    table["asreview_label"] = [int(work.decision) for work in PAPERS[:40]] + [None] * 20
    asreview.data.CSVWriter.write_data(table, tmp_path / "export.csv")
    words = "suggest", "records=export.csv", "count=5", "hydra.run.dir=out"
    assert "source=openalex" in nolt(*words, cwd=tmp_path).stderr
    succeeds(*words, *library.arguments, cwd=tmp_path)
    for name in ("suggestions.ris", "suggestions.csv"):
        with asreview.load_dataset(tmp_path / "out" / name) as database:
            chased = database.input.get_df()
        numbers = [int(doi.removeprefix("10.5555/p")) for doi in chased["doi"]]
        assert len(numbers) == 5 and all(n >= 60 and n % 6 == 0 for n in numbers)
        assert chased["included"].isna().all() and chased["abstract"].str.contains("word").all()
