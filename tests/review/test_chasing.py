"""Chasing that fails, is cut or is undone, and what is said of it."""

from contextlib import closing
from dataclasses import replace

import pytest

from nolt import Review
from nolt.cli.main import main
from tests.cli.command import rows
from tests.crawl.kit import spoil
from tests.crawl.server import Response
from tests.review.kit import Library, library, papers, unlabelled, write_search  # noqa: F401

PAPERS = papers()


def is_list(request):
    return request.query.get("filter", "").startswith("cite")


@pytest.mark.parametrize("cause", ["503", "max_requests", "chase=none"])
def test_unfinished_chasing_is_said_and_done_by_the_next_run(library, tmp_path, cause):  # noqa: F811
    store = tmp_path / "a.db"
    with Review(unlabelled(PAPERS[:13]), store, source=library.source) as review:
        review.decide("W1000", True)
    spoil(library, Response(503, {}), lambda request: cause == "503" and is_list(request))
    limits = {"max_requests": {"max_requests": len(library.log)}, "chase=none": {"chase": "none"}}
    with Review(store=store, **limits.get(cause, {})) as review:
        review.decide("W1006", True)
        assert "for 1 of the 2 included records" in review.methods()
        assert ("yet to be fetched" in review.stopping().sentence) == (cause != "chase=none")
    spoil(library, None, times=0)
    with Review(store=store, max_requests=None, chase="includes") as review:
        assert "for each included record" in review.methods()
        reached = {f"W{1000 + other}" for own in (0, 6) for other in library.graph.to_undirected()[own]}
        assert reached - {"W1000", "W1006"} <= {card.id for card in review.upcoming(500)}


def test_a_review_reads_a_long_list_whole_and_reads_on_after_a_cap(tmp_path):
    citing = [
        replace(PAPERS[1], openalex=f"W{n}", doi="", pmid="", references=["W1000"]) for n in range(2000, 5100)
    ]
    with closing(Library([PAPERS[0], *citing])) as service:
        service.page_size, options = 100, {"source": service.source, "learner": "random"}
        with Review(PAPERS[:1], **options) as review:
            assert review.counts()["chased"]["identified"] == 3100
        service.log.clear()
        with Review(PAPERS[:1], tmp_path / "a.db", max_neighbors=200, **options) as review:
            assert "0 of the 1 included record" in review.methods() and "cut short" in review.methods()
        with Review(store=tmp_path / "a.db", max_neighbors=None) as review:
            assert len(review.upcoming(3)) == 3 and review.counts()["chased"]["identified"] == 3100
        assert len({request.target for request in service.log}) == len(service.log)


def test_an_undone_include_takes_back_what_it_chased(library):  # noqa: F811
    with Review(unlabelled(PAPERS[:2]), source=library.source) as review:
        review.decide("W1000", True)
        chased, requests = (
            [card.id for card in review.upcoming() if card.origin == "chased"],
            len(library.log),
        )
        review.decide(chased[0], False)
        review.decide("W1000", False)
        assert [card.id for card in review.upcoming()] == ["W1001"]
        assert review.counts()["chased"]["identified"] == 1
        review.undo()
        assert len(review.upcoming()) == len(chased) > 2 and len(library.log) == requests


def suggest(service, folder, *records):
    words = "source=openalex", "source.interval=0", "source.retries=0", f"hydra.run.dir={folder}/out"
    main(["suggest", f"records=[{','.join(map(str, records))}]", *words])
    return {row["title"] for row in rows(folder / "out/suggestions.csv")}


@pytest.fixture
def export(library, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv("NOLT_OPENALEX_URL", library.url)
    monkeypatch.setenv("NOLT_CACHE_DIR", str(tmp_path / "cache"))
    lines = (f"{work.title},{work.doi},{int(work.decision)}" for work in PAPERS[:20])
    (tmp_path / "export.csv").write_text("\n".join(["title,doi,asreview_label", *lines]))
    return tmp_path / "export.csv"


@pytest.mark.parametrize(("failing", "status"), [("doi:", 503), ("cites:W1006", 503), ("cites:W1006", 404)])
def test_suggest_refuses_to_give_a_part_of_the_papers(library, export, capsys, failing, status):  # noqa: F811
    spoil(library, Response(status, {}), lambda request: request.query.get("filter", "").startswith(failing))
    with pytest.raises(SystemExit, match="1"):
        suggest(library, export.parent, export)
    error = capsys.readouterr().err.splitlines()[-1]
    assert str(status) in error and "DOI" not in error and not (export.parent / "out").exists()


def test_suggest_leaves_a_store_as_it_is(library, export):  # noqa: F811
    Review(export, store := export.parent / "a.db", recall=0.8).close()
    before = store.read_bytes()
    main(
        [
            "suggest",
            f"records={export}",
            "source=openalex",
            f"store={store}",
            f"hydra.run.dir={export.parent}/out",
        ]
    )
    assert store.read_bytes() == before and rows(export.parent / "out/suggestions.csv")


def test_suggest_offers_no_record_of_the_export_and_keeps_its_look_ups(library, export, capsys):  # noqa: F811
    library.held[24] = replace(PAPERS[24], title="Moss in bogs")
    assert "Moss in bogs" in suggest(library, export.parent, export)
    library.log.clear()
    export.write_text(export.read_text() + "\nMoss in Bogs.,,0")
    titles = suggest(library, export.parent, export)
    assert titles and not titles & {"Moss in bogs", *(work.title for work in PAPERS[:20])}
    assert all(map(is_list, library.log))

    export.write_text("\n".join(line for line in export.read_text().split("\n") if not line.endswith(",0")))
    with pytest.raises(SystemExit, match="1"):
        suggest(library, export.parent, export)
    assert "only the relevant records" in capsys.readouterr().err
    search = write_search(export.parent / "search.csv", PAPERS[:20])
    assert suggest(library, export.parent, export, search) == titles | {"Moss in bogs"}
