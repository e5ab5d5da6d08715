"""Scout: a prior from many generated graphs, corrected online for the graph at hand."""

from typing import Any

import numpy as np
import torch

from nolt.core.answers import Listing
from nolt.core.errors import NoltError, check_int, check_number
from nolt.core.tensors import numpy_views, widest_float
from nolt.features import list_context
from nolt.learners.base import Learner
from nolt.learners.history import Backlog, History
from nolt.learners.operations import Rewards, of_rows, row_dots
from nolt.learners.prior import fitting_prior, prior_key
from nolt.learners.topic_scout import TopicScout
from nolt.rewards import Reward, kind_of
from nolt.state import ObservedGraph

_PAGE_SIZE, _STATED = map(list_context.NAMES.index, ("page_size", "same_stated"))
_MAX_LOG = 15.0  # of a prediction
_MAX_MOVE = 2.0  # the most that one refit may change the log of any remembered prediction
_USUAL_DEVIANCE = 0.5  # of one reward; where rewards scatter more, the prior is held that much more firmly

_UNTOUCHED = 0.85  # the freshness of a node without a probed neighbour
_ROAMING_COLUMNS = ("parent_singles", "parent_degree", "crawl_sample_share")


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
        roam: for ``new_nodes``, the strength of :class:`Roaming`; 0 is greedy.
        shortlist: see :class:`nolt.features.shortlist.Shortlist`; ``None`` scores every candidate.
    """

    default_features = "context"
    default_epsilon = 0.0
    predicts = True
    pure = True
    unit = "node"
    per_trial = ("theta", "mean_row", "history", "_unread", "roaming")

    theta: torch.Tensor
    start: torch.Tensor
    ridge_weights: torch.Tensor
    from_prior: torch.Tensor
    mean_row: torch.Tensor

    @classmethod
    def variant(cls, unit: str, reward: str, listing: Listing) -> type[Learner]:
        if cls is not Scout:
            return cls
        if reward == "target" and listing.has_content:
            return TopicScout
        return RequestScout if unit == "request" else cls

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
        state: ObservedGraph | None = None,
    ) -> None:
        super().__init__()
        self.lists = None if state is None else state.lists
        ridge = check_number("learner.ridge", ridge, above=True)
        self.memory = check_int("learner.memory", memory, 1)
        self.refit_every = check_int("learner.refit_every", refit_every, 0)
        self.shortlist = None if shortlist is None else check_int("learner.shortlist", shortlist, 1)
        roam = check_number("learner.roam", roam, 0, 20)
        roams = roam and kind_of(reward) == "new_nodes" and Roaming.fits(names)
        if not roams and roam not in (0, 1):
            raise NoltError(
                "Scout roams only for reward=new_nodes with its own features. Leave out learner.roam."
            )
        self.roaming = Roaming(names, roam) if roams else None
        self.log_link = kind_of(reward) != "custom"
        kind, path = kind_of(reward) if self.log_link else "new_nodes", None if prior is True else str(prior)
        self.prior = fitting_prior(prior_key(kind, self.unit), names, path) if prior else None
        self.covered = 0 if self.prior is None else len(self.prior.low)
        self.replaced = self.covered if self.log_link else 0

        width = self.summary(torch.zeros(1, len(names))).shape[1]
        start, ridge_weights = torch.zeros(width), torch.full((width,), ridge / 50)
        if self.prior is not None and self.log_link:
            start[0] = 1.0
            ridge_weights[2 : width - (len(names) - self.covered)] = ridge
            ridge_weights[0] = ridge / 4
        self.register_buffer("theta", start.clone())
        self.register_buffer("start", start)
        self.register_buffer("ridge_weights", ridge_weights.to(widest_float(device)))
        self.register_buffer("from_prior", (ridge_weights > ridge / 50).float(), persistent=False)
        self.register_buffer("mean_row", torch.zeros(len(names)))
        self.history, self._unread = History(width), Backlog(len(names))

    def _save_to_state_dict(self, *given: Any) -> None:
        self._summarise()
        super()._save_to_state_dict(*given)

    def _load_from_state_dict(self, saved: dict[str, Any], prefix: str, *others: Any) -> None:
        """Also accepts the buffers that the first release saved."""
        self._unread.count = 0
        for old, new in (("firmness", "ridge_weights"), ("usual", "mean_row")):
            if prefix + old in saved:
                saved[prefix + new] = saved.pop(prefix + old)
        super()._load_from_state_dict(saved, prefix, *others)

    def summary(self, features: torch.Tensor) -> torch.Tensor:
        """``[n, dim]`` rows to their ``z``, in which one column is constant."""
        if self.prior is None:
            return torch.nn.functional.pad(features, (1, 0), value=1.0)
        if self.replaced == features.shape[1]:
            return self.prior.forward(features)
        return torch.cat([self.prior(features[:, : self.covered]), features[:, self.replaced :]], dim=1)

    def forward(self, features: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
        linear = row_dots(self.summary(features), self.theta, trials)
        if self.roaming is not None:
            linear += self.roaming.forward(features, trials)
        return linear.clamp_(max=_MAX_LOG).exp_() if self.log_link else linear

    def weights(self) -> torch.Tensor:
        """``[dim]``: how the log of the prediction moves with each column, near the rows probed of late."""
        if self.prior is None:
            return self.theta[..., 1:]
        prior, theta, covered = self.prior, self.theta, self.covered
        split = theta.shape[-1] - (self.mean_row.shape[-1] - self.replaced)
        direct = torch.nn.functional.pad(theta[..., split:], (self.replaced, 0))
        direct[..., :covered] *= prior.high - prior.low
        direct[..., :covered] += prior.slopes(self.mean_row[..., :covered], theta[..., :split])
        return direct

    def update(self, features: torch.Tensor, reward: Rewards) -> None:
        row, mean_row = numpy_views(features, self.mean_row)
        mean_row += (row - mean_row) * 0.1
        if self.roaming is not None:
            self.roaming.update(features)
        if not self.refit_every:
            return
        unread = self._unread
        unread.append(features, reward)
        count = self.history.count + unread.count
        if count % min(self.refit_every, 1 + count // 16) == 0:
            self._summarise()
            samples = self.history.rows[..., -3 * self.memory :, :]
            self.theta += self._newton_step(samples)

    def _summarise(self) -> None:
        """Rows wait until their summaries are needed, as the prior is far quicker for many at once."""
        if self._unread.count:
            rows, rewards = self._unread.rows.split(self.mean_row.shape[-1], -1)
            summaries = self.summary(rows.flatten(0, -2)).unflatten(0, rows.shape[:-1])
            self.history.extend(torch.cat([summaries, rewards], -1))
            self._unread.count = 0

    def _newton_step(self, samples: torch.Tensor) -> torch.Tensor:
        theta, ridge_weights, count = self.theta, self.ridge_weights, samples.shape[-2]
        z, reward = samples[..., :-1], samples[..., -1]
        weight = torch.arange(1 - count, 1, device=z.device).div(self.memory).exp_()
        mean = row_dots(z, theta)
        if self.log_link:
            mean = mean.clamp_(-_MAX_LOG, _MAX_LOG).exp_()
            weight = weight * (mean + 0.5).rsqrt_()
            curvature = weight * (mean + reward) / 2
            deviance = 4 * (weight * (reward.sqrt() - mean.sqrt()).square_()).mean(-1, keepdim=True)
            ridge_weights = ridge_weights * (deviance / _USUAL_DEVIANCE).clamp_(min=1) ** self.from_prior
        else:
            curvature = weight
        gradient = row_dots(z.mT, weight * (reward - mean)) - ridge_weights * (theta - self.start)
        hessian = ((z.mT * curvature.unsqueeze(-2)) @ z).to(ridge_weights.dtype)
        diagonal = hessian.diagonal(dim1=-2, dim2=-1)
        diagonal += ridge_weights + 1e-5 * diagonal  # covers the rounding of the float32 product
        step = torch.linalg.solve_ex(hessian, gradient.unsqueeze(-1)).result.squeeze(-1).float()
        if self.log_link:
            step /= (row_dots(z, step).abs_().amax(-1, keepdim=True) / _MAX_MOVE).clamp_(min=1)
        return step


class RequestScout(Scout):
    """Scout for ``unit=request``, which chooses among lists.

    Its prior predicts the reward for each entry of a list's next page, and the first column of a row is
    the log of that page's size. The prior's last output predicts, again for each entry, what the lists of
    the page's new nodes would earn beyond the crawl's present yield. Part of that is added to the score,
    so scout reads short lists that may lead to hubs.
    """

    default_features = "list_context"
    predicts = True
    pure = True
    unit = "request"
    lookahead = 0.2  # The rest of what a page opens would be found in another way, or never be read.
    ceiling = 0.8  # A page with this share of new nodes is never put off for the sake of looking ahead.
    paged = False  # Once a row has known the page size, the check in ``update`` need not wait for the device.

    def summary(self, features: torch.Tensor) -> torch.Tensor:
        summary = super().summary(features)
        if self.prior is not None:
            summary[:, 0] += features[:, 0]
        return summary

    def forward(self, features: torch.Tensor) -> torch.Tensor:  # type: ignore[override]
        if self.prior is None or not self.log_link:
            return super().forward(features)
        summary = self.summary(features)
        opened = (summary[:, self.prior.width - 1] + features[:, 0]).clamp_(max=_MAX_LOG).exp_()
        linear = torch.mv(summary, self.theta)
        if self.roaming is not None:  # Without counts, no opened list can be told to be long.
            linear += self.roaming(features) * (1 - features[:, _STATED])
        reward = linear.clamp_(max=_MAX_LOG).exp_()
        page_size = features[:, _PAGE_SIZE].expm1()
        gap = torch.where(page_size > 0, self.ceiling * page_size - reward, 1e6).clamp_(min=1e-3)
        return reward + gap * torch.tanh(self.lookahead * opened / gap)

    def update(self, features: torch.Tensor, reward: Rewards) -> None:
        """A row from before the page size was found promised the whole list, and would teach a false miss."""
        if self.lists is not None and self.lists.page_size and not self.paged:
            self.paged = bool(features[_PAGE_SIZE])
            if not self.paged:
                return
        super().update(features, reward)

    def weights(self) -> torch.Tensor:
        slopes = super().weights()
        if self.prior is not None:
            slopes[0] += self.theta[0] * (self.prior.high[0] - self.prior.low[0])
        return slopes


class Roaming(torch.nn.Module):
    """Leans scout toward regions that few probes have reached.

    It is a bonus on the log score: ``strength * (1 - sample share) ** 4 * (freshness - usual freshness)``.

    Freshness is the share of a node's parents' neighbours that have been seen only once. A probe there
    brings better candidates for later, which a prediction of its own reward leaves out. That matters
    less while much of the observed graph is a first sample, which has footholds everywhere.
    Measuring from the freshness of recent probes keeps the score close to a prediction.
    """

    per_trial = ("usual", "pull")
    usual: torch.Tensor
    pull: torch.Tensor

    def __init__(self, names: tuple[str, ...], strength: float) -> None:
        super().__init__()
        self.strength = strength
        self._singles, self._parents, self._sample = map(names.index, _ROAMING_COLUMNS)
        self.register_buffer("usual", torch.tensor(_UNTOUCHED))
        self.register_buffer("pull", torch.tensor(0.0))

    @staticmethod
    def fits(names: tuple[str, ...]) -> bool:
        return all(name in names for name in _ROAMING_COLUMNS)

    def forward(self, features: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
        rows, usual, pull = numpy_views(features, of_rows(self.usual, trials), of_rows(self.pull, trials))
        return torch.as_tensor((self._freshness(rows) - usual) * pull)

    def update(self, features: torch.Tensor) -> None:
        """Follow the probe of the node with this row."""
        row, usual, pull = numpy_views(features, self.usual, self.pull)
        usual += (self._freshness(row) - usual) * 0.02
        rest = 1 - row[..., self._sample]
        pull[...] = (rest * rest) * (rest * rest) * self.strength

    def _freshness(self, rows: Any) -> Any:
        where: Any = np.where if isinstance(rows, np.ndarray) else torch.where
        return where(rows[..., self._parents] == 0, _UNTOUCHED, rows[..., self._singles])
