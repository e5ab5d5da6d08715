"""A masked PPO from sb3-contrib beside nolt's learners: ``python -m scripts.measure.ppo``.

PPO trains for many episodes on the graph that it is then tested on, from other starts. The others meet the
graph for the first time in each trial, but choose among all candidates. All get the same first samples.
"""

import argparse
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO

import nolt
import nolt.gym
from nolt.graphs.convert import as_graph


def play(env: gymnasium.Env, choose: Callable[[Any], Any], trials: int) -> np.ndarray:
    """The reward of each trial at seed 0, for a function from an observation to an action."""
    totals = np.zeros(trials)
    for trial in range(trials):
        observation, _ = env.reset(seed=None if trial else 0)
        ended = False
        while not ended:
            observation, reward, ended, _, _ = env.step(int(choose(observation)))
            totals[trial] += float(reward)
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graph", default="bter")
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--steps", type=int, default=50_000, help="of PPO's training")
    parser.add_argument("--trials", type=int, default=20)
    args = parser.parse_args()
    torch.set_num_threads(1)
    graph = as_graph(args.graph)
    env = gymnasium.make("nolt/Discovery-v0", graph=graph, budget=args.budget, candidates=16)

    scaled = gymnasium.wrappers.TransformReward(env, lambda reward: float(reward) / 10)
    model = MaskablePPO("MultiInputPolicy", scaled, n_steps=min(args.steps, 1024), gamma=0.5, seed=1)
    model.learn(args.steps)

    rng = np.random.default_rng(0)
    policies = {
        "ppo": lambda seen: model.predict(seen, action_masks=seen["action_mask"], deterministic=True)[0],
        "random slot": lambda seen: rng.choice(np.flatnonzero(seen["action_mask"])),
    }
    totals = {name: play(env, choose, args.trials) for name, choose in policies.items()}
    for name in ("htr", "high_degree", "scout"):
        totals[name] = nolt.run(graph, name, budget=args.budget, trials=args.trials, workers=1).totals
    for name, values in totals.items():
        print(f"{name:12} {values.mean():8,.0f} +/- {values.std(ddof=1):,.0f} new nodes")


if __name__ == "__main__":
    main()
