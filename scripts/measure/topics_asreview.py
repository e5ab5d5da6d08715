"""ASReview's default model on one topic. It runs under a Python that has ASReview, and needs no nolt.

Reads ``{"texts", "targets", "starts", "budget"}`` as JSON, and prints the targets found from each start.
"""

import json
import sys

import numpy as np
import pandas as pd
from asreview import ActiveLearningCycle, Simulate
from asreview.models.models import get_ai_config
from asreview.models.queriers import Random
from asreview.models.stoppers import IsFittable

if __name__ == "__main__":
    task, found = json.load(sys.stdin), []
    records = pd.DataFrame({"title": task["texts"], "abstract": ""})
    for seeds in task["starts"]:
        # Its classifier needs one record of each kind, so it reads at random until it has met a non-target.
        first = ActiveLearningCycle(querier=Random(random_state=0), stopper=IsFittable())
        cycles = [first, ActiveLearningCycle.from_meta(get_ai_config()["value"])]
        review = Simulate(records, np.array(task["targets"]), cycles, task["budget"], print_progress=False)
        review.label(seeds)
        review.review()
        found.append(int(review._results["label"][: task["budget"]].sum()))
    print(json.dumps(found))
