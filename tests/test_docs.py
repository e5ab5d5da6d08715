"""Runs every ``bash`` and ``python`` block of the README and the docs, page by page in an empty folder.

- A page's python blocks share one namespace, and files stay from block to block.
- ``python``, ``nolt``, ``.venv/bin/python`` and ``scripts/run`` fork from one warm interpreter. A simulation
  that states no ``trials`` or ``budget`` is given small ones.
- After ``<!-- check: compose -->``, a command ends once its config is composed or its arguments are parsed.
- ``pip install`` and ``scripts/install`` only check the extras that they name, and ``scripts/test`` only its
  syntax; ``tests/test_packaging.py`` tests what they do.
"""

import json
import os
import re
import sys
import textwrap
import tomllib

import pytest

from tests.cli.command import ROOT, nolt, warm_bin, write_script

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("**/*.md"))]
BLOCK = re.compile(
    r"^(?:[ ]*<!-- check: (?P<check>\w+) -->\s*\n)?[ ]*```(?P<kind>\w*)\n(?P<code>.*?)^[ ]*```$", re.M | re.S
)


def blocks(text):
    return [
        (
            text.count("\n", 0, block.start("code")),
            block["kind"],
            block["check"] or "",
            textwrap.dedent(block["code"]),
        )
        for block in BLOCK.finditer(text)
        if block["kind"] in ("bash", "python")
    ]


def furnish(folder):
    """What a reader finds in a checkout."""
    extras = "|".join(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    )
    known = f"tr ' ,' '\\n\\n' | grep . | grep -vxE '{extras}'"
    write_script(folder / "scripts/install", f'! echo "$@" | {known}')
    write_script(folder / ".venv/bin/pip", f'! echo "$@" | sed -n "s/.*\\[\\(.*\\)].*/\\1/p" | {known}')
    write_script(folder / "scripts/test", f"bash -n '{ROOT}/scripts/test'")
    for name in ("python", "python3", "nolt"):
        (folder / ".venv/bin" / name).symlink_to(warm_bin() / name)
    (folder / ".venv/bin/activate").touch()
    for script in (ROOT / "scripts").iterdir():
        if not (folder / "scripts" / script.name).exists():
            (folder / "scripts" / script.name).symlink_to(script)
    (folder / "conf").symlink_to(ROOT / "conf")


def play(page, text, folder):
    furnish(folder)
    env = {
        "PATH": os.pathsep.join(
            [str(folder / ".venv/bin"), os.path.dirname(sys.executable), os.environ["PATH"]]
        ),
        "PYTHON": folder / ".venv/bin/python",
        "WARM_HOOK": ROOT / "tests/cli/docs_hook.py",
    }
    with (folder / ".log").open("w+") as log:  # not a pipe, which a server left running would hold open
        arguments = [ROOT / "tests/cli/docs_player.py", page, json.dumps(blocks(text))]
        done = nolt(*arguments, program="python", cwd=folder, env=env, stdout=log, stderr=log)
        log.seek(0)
        return done.returncode, log.read()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p.read_text())], ids=lambda page: page.name)
def test_every_block_runs(page, tmp_path, request):
    text = page.read_text()
    if any(
        re.search(r"\b(cora|caida|enron|hepth|higgs|lastfm|suite)\b", b[3]) for b in blocks(text) if not b[2]
    ):
        request.getfixturevalue("data_dir")
    code, output = play(page, text, tmp_path)
    assert code == 0, output[-4000:]


@pytest.mark.parametrize(
    "block",
    [
        "```python\nprint(os.sep)\n```",
        "```bash\nscripts/run learner=nope\ntrue\n```",
        "```bash\npip install 'nolt[ray,nope]'\n```",
        "<!-- check: compose -->\n```bash\npython -m nolt -m graph=er,nope\n```",
        "<!-- check: compose -->\n```bash\nnolt crawl budgte=3\n```",
        "<!-- check: compose -->\n```bash\nscripts/reproduce --nope\n```",
    ],
    ids=["python", "bash", "pip", "sweep", "crawl", "script"],
)
def test_a_wrong_block_is_noticed(block, tmp_path):
    assert play("page.md", block, tmp_path)[0] != 0


def test_a_checked_block_does_no_work(tmp_path):
    lines = "nolt -m graph=er,ba device=mps\nnolt crawl source=demo\nnolt report x\nscripts/reproduce --quick"
    assert play("page.md", f"<!-- check: compose -->\n```bash\n{lines}\n```", tmp_path) == (0, "")
    assert not (tmp_path / "outputs").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?![a-z]+:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text()))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"
