"""Each strategy finds as much as it did in the last release, whichever probes it makes."""

import json
import math
from pathlib import Path

import pytest

from tests.release import yields

RECORDED = json.loads((Path(__file__).parent / "5c9ba91/yields.json").read_text())
TRIALS = 40
#: nolt's own methods may improve. The others follow a definition, so a gain is a fault too.
FREE_TO_IMPROVE = ("scout", "gnn")


@pytest.mark.parametrize("case", yields.CASES)
def test_the_mean_yield_is_the_recorded_one(case):
    """On other seeds, within 3.5 standard errors: 4% of the yield of scout, and 7% of that of htr."""
    gain = yields.totals(case, TRIALS, seed=1).mean() - RECORDED[case]["mean"]
    tolerance = 3.5 * RECORDED[case]["std"] * math.sqrt(1 / TRIALS + 1 / yields.RECORDED_TRIALS)
    assert gain > -tolerance
    assert gain < tolerance or case.startswith(FREE_TO_IMPROVE)
