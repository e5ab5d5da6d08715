"""Scout: a prior from many generated graphs, corrected online for the graph at hand."""

import torch

from nolt.core.errors import check_int, check_number
from nolt.learners.base import Learner
from nolt.learners.history import History, widest_float
from nolt.learners.prior import load_prior
from nolt.learners.roaming import Roaming
from nolt.rewards import Reward, kind_of

_MAX_LOG = 15.0  # of a prediction
_MAX_MOVE = 2.0  # the most that one refit may change the log of any remembered prediction


class Scout(Learner):
    """Predicts ``exp(theta . z)``, where ``z`` is the prior's summary of a row plus the row's other columns.

    ``theta`` starts at the prior's own prediction, and a ridge pulls it back there. Every few probes
    one Newton step refits it to the recent ones, under a variance of ``mean ** 1.5``: this keeps the
    mean of a heavy-tailed reward without letting one hub decide the fit. A user's own reward may be
    negative, and is fitted by least squares on a ``z`` that keeps every column beside the summary.

    Args:
        prior: ``True`` for the shipped one, ``False`` for none, or the path of a user's own.
        ridge: how firmly the prior is held.
        memory: the age, in probes, at which a sample's weight has fallen to ``1 / e``.
        refit_every: probes between refits, once past the first few dozen; 0 learns nothing online.
        roam: for ``new_nodes``, the strength of :class:`nolt.learners.roaming.Roaming`; 0 is greedy.
        shortlist: see :class:`nolt.features.shortlist.Shortlist`; ``None`` scores every candidate.
    """

    default_features = "context"
    default_epsilon = 0.0

    theta: torch.Tensor
    start: torch.Tensor
    firmness: torch.Tensor
    usual: torch.Tensor

    def __init__(
        self,
        names: tuple[str, ...],
        reward: Reward,
        prior: bool | str = True,
        ridge: float = 200.0,
        memory: int = 400,
        refit_every: int = 16,
        roam: float = 1.0,
        shortlist: int | None = 48,
        device: torch.device | None = None,
    ) -> None:
        super().__init__()
        ridge = check_number("learner.ridge", ridge, above=True)
        self.memory = check_int("learner.memory", memory, 1)
        self.refit_every = check_int("learner.refit_every", refit_every, 0)
        self.shortlist = None if shortlist is None else check_int("learner.shortlist", shortlist, 1)
        roam = check_number("learner.roam", roam, 0, 20)
        roams = roam and kind_of(reward) == "new_nodes" and Roaming.fits(names)
        self.roaming = Roaming(names, roam) if roams else None
        self.counts = kind_of(reward) != "custom"
        kind, path = kind_of(reward) if self.counts else "new_nodes", None if prior is True else str(prior)
        self.prior = load_prior(kind, names, path) if prior else None
        self.covered = 0 if self.prior is None else len(self.prior.low)
        self.replaced = self.covered if self.counts else 0

        width = self.summary(torch.zeros(1, len(names))).shape[1]
        start, firmness = torch.zeros(width), torch.full((width,), ridge / 50)
        if self.prior is not None and self.counts:
            start[0] = 1.0
            firmness[2 : width - (len(names) - self.covered)] = ridge
            firmness[0] = ridge / 4
        self.register_buffer("theta", start.clone())
        self.register_buffer("start", start)
        self.register_buffer("firmness", firmness.to(widest_float(device)))
        self.register_buffer("usual", torch.zeros(len(names)))
        self.history = History(width)

    def summary(self, features: torch.Tensor) -> torch.Tensor:
        """``[n, dim]`` rows to their ``z``, in which one column is constant."""
        if self.prior is None:
            return torch.nn.functional.pad(features, (1, 0), value=1.0)
        if self.replaced == features.shape[1]:
            return self.prior(features)
        return torch.cat([self.prior(features[:, : self.covered]), features[:, self.replaced :]], dim=1)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        linear = torch.mv(self.summary(features), self.theta)
        if self.roaming is not None:
            linear += self.roaming(features)
        return linear.clamp_(max=_MAX_LOG).exp_() if self.counts else linear

    def weights(self) -> torch.Tensor:
        """``[dim]``: how the log of the prediction moves with each column, near the rows probed of late."""
        if self.prior is None:
            return self.theta[1:]
        split = len(self.theta) - (len(self.usual) - self.replaced)
        slopes = self.prior.slopes(self.usual[: self.covered], self.theta[:split])
        direct = torch.nn.functional.pad(self.theta[split:], (self.replaced, 0))
        direct[: self.covered] *= self.prior.high - self.prior.low
        direct[: self.covered] += slopes
        return direct

    def update(self, features: torch.Tensor, reward: float) -> None:
        self.usual.lerp_(features, 0.1)
        if self.roaming is not None:
            self.roaming.update(features)
        if not self.refit_every:
            return
        self.history.append(self.summary(features.unsqueeze(0))[0], reward)
        count = self.history.count
        if count % min(self.refit_every, 1 + count // 16) == 0:
            self._refit(self.history.rows[-3 * self.memory :])

    def _refit(self, samples: torch.Tensor) -> None:
        theta, firmness = self.theta, self.firmness
        z, reward = samples[:, :-1], samples[:, -1]
        weight = torch.arange(1 - len(z), 1, device=z.device).div(self.memory).exp_()
        mean = torch.mv(z, theta)
        if self.counts:
            mean = mean.clamp_(-_MAX_LOG, _MAX_LOG).exp_()
            weight *= (mean + 0.5).rsqrt_()
            curvature = weight * (mean + reward) / 2
        else:
            curvature = weight
        slope = torch.mv(z.T, weight * (reward - mean)) - firmness * (theta - self.start)
        bend = torch.mm(z.T * curvature, z).to(firmness.dtype)
        bend += torch.diag(firmness + 1e-5 * bend.diagonal())  # covers the rounding of the float32 product
        step = torch.linalg.solve_ex(bend, slope).result.float()
        if self.counts:
            step /= (torch.mv(z, step).abs_().max() / _MAX_MOVE).clamp_(min=1)
        theta += step
