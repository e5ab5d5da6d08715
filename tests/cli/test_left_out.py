"""People and papers that are excluded or forgotten, by any of their names."""

from pathlib import Path

import pytest

from nolt.cli.main import main
from nolt.crawl import read_store
from tests.cli.test_crawl import command, in_an_empty_folder  # noqa: F401
from tests.crawl.kit import serve, spoil  # noqa: F401
from tests.crawl.server import Response

NAMES = [
    ("bluesky", "@User8.bsky.social", "Bio 8"),
    ("bluesky", "https://bsky.app/profile/user8.bsky.social", "Bio 8"),
    ("openalex", "10.5555/DEMO(8)", "Paper 8"),
    ("openalex", "pmid:98", "Paper 8"),
    ("http", "@Handle8", "bio of 8."),
]


@pytest.fixture
def service(start, kind):
    service = start(kind)
    if kind == "http":
        service.entry = lambda node: {"id": f"n{node}", "username": f"handle{node}", "bio": f"bio of {node}."}
    return service


def go_on(service, *words):
    command(service, "store=a.db", "learner=breadth_first", "source.interval=0", *words)


def holders(*texts):
    files = [path for path in Path().rglob("*") if path.is_file() and path.suffix != ".txt"]
    return [path for path in files if any(text.encode() in path.read_bytes() for text in texts)]


@pytest.mark.parametrize(("kind", "name", "text"), NAMES)
def test_forget_takes_any_name_and_the_next_run_rewrites_the_whole_folder(service, name, text):
    go_on(service, f"seeds=[{service.name(0)},{service.name(8)}]", "budget=3", "export=gexf")
    main(["report", "run"])
    assert len(holders(text)) >= 3
    main(["forget", "store=a.db", f"ids=[{name}]"])
    go_on(service, f"seeds=[{service.name(0)},{service.name(8)}]", "budget=50")
    assert not holders(text, service.name(8)) and Path("run/graph.gexf").exists()
    main(["forget", "store=a.db", f"ids=[{name}]"])


@pytest.mark.parametrize(("kind", "name", "text"), NAMES)
@pytest.mark.parametrize("way", ["exclude", "forget beforehand", "exclude without a look-up"])
def test_a_name_stays_armed_until_it_matches(service, name, text, way):
    Path("out.txt").write_text(f"login\nNA\n#tag\n{name}\n")
    seed = f"seeds=[{service.name(16)}]"
    if way == "forget beforehand":
        go_on(service, seed, "budget=1", "source.batch=false" if service.kind == "openalex" else "seed=0")
        with pytest.raises(SystemExit, match="1"):
            main(["forget", "store=a.db", f"ids=[{name}]"])
    else:
        spoil(
            service,
            Response(404, {}),
            lambda request: "user8" in request.target or ":" in request.path,
            "without" in way,
        )
        go_on(service, seed, "budget=1", "exclude=out.txt")
    go_on(service, "budget=50")
    assert not holders(text, service.name(8)) and len(read_store("a.db").ids) > 20


@pytest.mark.parametrize("kind", ["http"])
def test_a_name_that_several_have_is_refused_and_an_id_spares_its_namesakes(service, capsys):
    service.entry = lambda node: {"id": f"n{node}", "name": "Ann" if node < 4 else "n1"}
    go_on(service, "budget=1")
    with pytest.raises(SystemExit, match="1"):
        main(["forget", "store=a.db", "ids=[ann]"])
    assert "3 nodes have the name" in capsys.readouterr().err
    main(["forget", "store=a.db", "ids=[n1]"])
    go_on(service, "budget=50")
    assert len(read_store("a.db").ids) == 33
