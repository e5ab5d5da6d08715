"""Every claim with its measurements and verdict, as ``claims.csv`` and ``claims.md``."""

import math
from pathlib import Path

from nolt.runs.tables import Row, write_rows
from scripts.paper.claims import methods, model, structure, variants
from scripts.paper.claims.check import AGREES, CONTRADICTS, UNDECIDED, Check
from scripts.paper.study import Study

SECTIONS = {
    "Which method wins": methods.CLAIMS,
    "Graphs, the LFR map and the parameter search": structure.CLAIMS,
    "Prediction error and weights": model.CLAIMS,
    "Walk samples and node2vec": variants.CLAIMS,
    "NOL-HTR's two distances": variants.DISTANCE,
}
_MARKS = {AGREES: "✓", CONTRADICTS: "✗", UNDECIDED: "?"}


def write(study: Study, folder: Path) -> list[Path]:
    rows: list[Row] = []
    lines = []
    for section, claims in SECTIONS.items():
        lines += [
            "",
            f"### {section}",
            "",
            "| Claim | Measure | Ours [95% interval] | Verdict |",
            "|---|---|---|---|",
        ]
        for claim in claims:
            checks = [check for check in claim.checks(study) if not math.isnan(check.value.mean)]
            verdict = claim.verdict(checks)
            head = {"claim": claim.name, "text": claim.text, "verdict": verdict, "measure": claim.measure}
            rows += [head | _columns(check) for check in checks] or [head]
            ours = "<br>".join(map(_text, checks)) or "no runs"
            lines.append(f"| {claim.text} | {claim.measure} | {ours} | **{verdict}** |")
    lines += ["", r"\* A stand-in for a graph of the paper that is not public."]
    page = folder / "claims.md"
    page.write_text("\n".join(lines[1:]) + "\n", encoding="utf-8")
    return [write_rows(folder / "claims.csv", rows), page]


def _columns(check: Check) -> Row:
    claimed = {"claimed_low": check.expect.low, "claimed_high": check.expect.high}
    measured = check.value.columns("value") | {"n": check.value.n}
    return {"where": check.where, **measured, **claimed, "outcome": check.outcome}


def _text(check: Check) -> str:
    value = check.value
    figure = format(value.mean if value.low == value.high else value, check.spec)
    where = check.where.replace("*", r"\*")
    return f"{_MARKS[check.outcome]} {where}: {figure}"
