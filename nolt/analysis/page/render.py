"""Fill the template, and write it as one file."""

import base64
import hashlib
import os
from collections.abc import Sequence
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path

from nolt.analysis.contests import Contest, Contestant, contests
from nolt.analysis.page.growth import has_history
from nolt.analysis.page.views import overview, view
from nolt.analysis.run_settings import baseline_among
from nolt.analysis.verdict import overall_verdict
from nolt.core.errors import NoltError
from nolt.runs.failures import failed_jobs
from nolt.runs.reader import Run
from nolt.runs.writing import write_text

MAX_DRAWINGS = 12
_SCRIPTS = ("dom.js", "chart.js", "growth.js", "page.js")


def write_page(runs: Sequence[Run], path: str | os.PathLike[str], baseline: str | None = None) -> Path:
    """Write the report on ``runs``, as :func:`nolt.runs.reader.find_runs` gives them, to ``path``.

    Each ranking gives the paired gain over the learner ``baseline``, by default over ``htr`` if it ran.
    """
    if not runs:
        raise NoltError("There is no run to report on. Give the folder of a run, a sweep or a crawl.")
    return write_contests(contests(runs, baseline_among(runs, baseline)), failed_jobs(runs), Path(path))


def write_contests(groups: list[Contest], failures: Sequence[str], path: Path) -> Path:
    write_text(path, _render(groups, failures))
    return path


def _render(groups: list[Contest], failures: Sequence[str]) -> str:
    import jinja2

    drawn = _drawn(groups)
    views = [view(group, [entry for entry in group.entries if entry in drawn]) for group in groups]
    style, script = _asset("page.css"), '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    policy = (
        f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    several = len(groups) > 1
    return templates.from_string(_asset("page.html")).render(
        title=f"Results on {len(groups)} tasks" if several else views[0].title,
        verdict=overall_verdict(groups) if several else views[0].verdict,
        overview=overview(groups) if several else None,
        views=views,
        failures=failures,
        style=style,
        script=script,
        policy=policy,
    )


def _drawn(groups: list[Contest]) -> list[Contestant]:
    """Whose graphs are drawn: the best of each contest, then each second best, while there is room."""
    ranks = zip_longest(*([entry for entry in group.entries if has_history(entry.run)] for group in groups))
    return [entry for rank in ranks for entry in rank if entry][:MAX_DRAWINGS]


def _asset(name: str) -> str:
    return files("nolt.analysis.page").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
