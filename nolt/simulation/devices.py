"""The device of a simulation is tried before it is used, as a GPU may lack what the learner calls."""

import logging
from dataclasses import replace

import torch

from nolt.core.device import choices_for
from nolt.core.errors import NoltError
from nolt.simulation.lockstep import run_together, steps_together
from nolt.simulation.trial import Simulation

_REHEARSED = 64  # probes, by which every built-in learner has refitted and has had more samples than one


def working_device(simulation: Simulation) -> torch.device:
    """For ``auto``, the first GPU on which a few probes succeed, or else the CPU, with a line of notice."""
    asked = simulation.strategy.device
    if isinstance(asked, torch.device):
        return asked
    *gpus, last = choices_for(asked)
    for gpu, fallback in zip(gpus, [*gpus, last][1:], strict=True):
        if (fault := _fault_on(simulation, gpu)) is None:
            return gpu
        logging.getLogger("nolt").info("This run cannot use %s (%s), so it uses %s.", gpu, fault, fallback)
    fault = None if last.type == "cpu" else _fault_on(simulation, last)
    if fault is not None and _fault_on(simulation, torch.device("cpu")) is None:  # or the run tells the cause
        raise NoltError(f"This run cannot use {last} ({fault}). Use device=cpu or auto.")
    return last


def on_device(simulation: Simulation, device: torch.device) -> Simulation:
    return replace(simulation, strategy=replace(simulation.strategy, device=device))


def _fault_on(simulation: Simulation, device: torch.device) -> str | None:
    brief = replace(on_device(simulation, device), budget=min(simulation.budget, _REHEARSED))
    try:
        if error := brief.run_trial(0).error:
            raise NoltError(error)
        if steps_together(brief):
            run_together(brief, (0, 1))
    except Exception as error:  # A missing operator, dtype or driver: each raises its own kind.
        return (str(error).strip() or type(error).__name__).splitlines()[0].split(". ")[0][:160].rstrip(".")
    return None
