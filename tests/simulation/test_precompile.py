import os
import subprocess
import sys

import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.simulation import precompile
from nolt.simulation.lockstep import run_together
from nolt.simulation.trial import Simulation
from tests.simulation.test_runner import GRAPH

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

FIRST_RUN = """
import nolt
from nolt.features.degree import _touched_in_all
from nolt.state.stacked import _absorb

print(nolt.run("ba", "high_degree", budget=30, trials=4, workers=2).totals.tolist())
print([(len(kernel.stats.cache_hits), len(kernel.signatures)) for kernel in (_absorb, _touched_in_all)])
"""


@pytest.mark.parametrize("learner", ["high_degree", "htr", "linear", "scout"])
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_rehearsal_foresees_the_calls(learner):
    small, nodes = Simulation(GRAPH, Strategy(learner)).miniature(), []

    def job():
        nodes.append([trial.nodes.tolist() for trial in (*run_together(small, (1, 2)), small.run_trial(1))])

    job()
    calls = [call for some in precompile._rehearse(job).values() for call in some]
    job()
    assert len(nodes) == 3 and nodes[0] == nodes[2]
    assert learner != "high_degree" or nodes[1] == nodes[0]  # The others' sums round differently in Python.
    assert {"_absorb", "link"} < {kernel.__name__ for kernel, _ in calls}
    assert [(kernel, types) for kernel, types in calls if types not in kernel.signatures] == []


def test_a_first_run_leaves_the_compiling_to_other_processes(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", FIRST_RUN], env=environment, capture_output=True, text=True)
    totals = nolt.run("ba", "high_degree", budget=30, trials=4, workers=1).totals.tolist()
    assert (done.stdout.splitlines(), done.stderr) == ([str(totals), "[(1, 1), (1, 1)]"], "")
