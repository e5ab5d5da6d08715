"""A GPU is tried before it is used: it may lack what the learner calls, and it may be slower."""

import logging
from dataclasses import replace

import torch

from nolt.core.errors import NoltError
from nolt.core.tensors import candidate_devices
from nolt.simulation.lockstep import batches, run_together
from nolt.simulation.trial import Simulation

_REHEARSED = 64  # probes, by which every built-in learner has refitted and has had more samples than one
_CPU = torch.device("cpu")
log = logging.getLogger("nolt")


def working_device(
    simulation: Simulation, trials: int = 1, workers: int = 1, lockstep: int | None = None
) -> torch.device:
    """For ``auto``, the first GPU that makes the run's first probes faster than ``workers`` cores, if any."""
    asked = simulation.strategy.device
    if isinstance(asked, torch.device):
        return asked
    *gpus, last = candidate_devices(asked)
    brief = replace(simulation, budget=min(simulation.budget, _REHEARSED))
    for gpu in gpus:
        if (fault := _fault_on(brief, gpu, trials, lockstep)) is not None:
            log.info("This run cannot use %s (%s), so it uses %s.", gpu, fault, last)
            continue
        if _fault_on(brief, _CPU, trials, lockstep) is not None:  # which also loads what is timed next
            return gpu
        on_gpu = _seconds(on_device(brief, gpu), trials, 1, lockstep)
        on_cpu = _seconds(on_device(brief, _CPU), trials, workers, lockstep)
        chosen = gpu if on_gpu < on_cpu else _CPU
        log.info(
            "The first probes take %.3g s on %s and %.3g s on cpu, so this run uses %s.",
            on_gpu,
            gpu,
            on_cpu,
            chosen,
        )
        return chosen
    fault = None if last.type == "cpu" else _fault_on(brief, last, trials, lockstep)
    if fault is not None and _fault_on(brief, _CPU, trials, lockstep) is None:  # or the run tells the cause
        raise NoltError(f"This run cannot use {last} ({fault}). Use device=cpu or auto.")
    return last


def on_device(simulation: Simulation, device: torch.device) -> Simulation:
    return replace(simulation, strategy=replace(simulation.strategy, device=device))


def _seconds(simulation: Simulation, trials: int, workers: int, lockstep: int | None) -> float:
    """How long the loops of all trials would take, judged by the first batch."""
    planned = batches(simulation, trials, lockstep)
    results = run_together(simulation, planned[0]) if len(planned[0]) > 1 else None
    results = results or [simulation.run_trial(0)]
    if error := results[0].error:
        raise NoltError(error)
    return results[0].loop_seconds * trials / min(workers, len(planned))


def _fault_on(simulation: Simulation, device: torch.device, trials: int, lockstep: int | None) -> str | None:
    try:
        _seconds(on_device(simulation, device), trials, 1, lockstep)
    except Exception as error:  # A missing operator, dtype or driver: each raises its own kind.
        return (str(error).strip() or type(error).__name__).splitlines()[0].split(". ")[0][:160].rstrip(".")
    return None
