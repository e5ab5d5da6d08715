"""Keep the nodes that ``max_depth`` and ``only`` rule out from becoming the learner's candidates."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from nolt.core.answers import Answer, Request
from nolt.core.arrays import grown
from nolt.core.protocols import Choice
from nolt.crawl.rules import Scope
from nolt.environment import Environment
from nolt.state.lists import EMPTY
from nolt.trainer import AnAgent, Step, Trainer

FAR = 1 << 30  # the depth of a node to which no way is known


class ScopedTrainer(Trainer[AnAgent]):
    """Withholds the candidates that are out of scope, and releases one when an answer brings it into scope.

    Attributes:
        depth: ``int32[nodes]``, the length of the shortest known path from a seed, if ``max_depth`` is set.
        unmet: ``int32[nodes]``, a bit for each rule that the node is not known to meet.
        withheld: ``uint8[nodes]``, a bit for each of the node's lists that is withheld from the learner.
    """

    def __init__(self, environment: Environment, agent: AnAgent, scope: Scope) -> None:
        super().__init__(environment, agent)
        self.scope, self.is_enforced = scope, False
        self.depth, self.unmet = np.full(16, FAR, np.int32), np.full(16, scope.unmet({}), np.int32)
        self.withheld = np.zeros(16, np.uint8)

    def enforce(self, seeds: np.ndarray, unmet: np.ndarray) -> None:
        """Begin to filter. The nodes numbered ``seeds`` have depth 0, and no rule applies to them."""
        self.is_enforced = True
        self._make_room()
        self.unmet[: len(unmet)] = unmet
        self.depth[seeds] = self.unmet[seeds] = 0
        self._update_depths(seeds.tolist())
        self._apply(range(self.state.size))

    def broken_limits(self, nodes: int | slice) -> np.ndarray:
        """The bits of the limits that these nodes break; 0 for a node in scope."""
        return self.unmet[nodes] | (self.depth[nodes] >= (self.scope.max_depth or FAR + 1))

    def tell(self, choice: Choice, answer: Answer) -> Step:
        if not self.is_enforced:
            return super().tell(choice, answer)
        state, owners = self.state, [request.node for request, _ in answer.carried]
        for node in [choice.node, *state.numbers(owners).tolist()]:
            if node >= 0:
                self._release(node)
        step = super().tell(choice, answer)
        self._make_room()
        read = [choice.node, *state.numbers(owners).tolist()]
        touched = {*read, *self._update_depths(read)}
        for listing in (answer, answer.described, *(whole for _, whole in answer.carried)):
            if listing is not None and not answer.failed:
                touched.update((listed := state.numbers(listing.neighbors)).tolist())
                if listing.unmet is not None:
                    self.unmet[listed] &= listing.unmet
        self._apply(sorted(touched - {-1} - {awaited.node for awaited in self.awaited.values()}))
        return step

    def _consider(self, request: Request) -> Choice:
        node, side = self.environment.locate(request)
        if self.is_enforced and self.withheld[node] >> side & 1:  # It was asked for under an earlier scope.
            self.withheld[node] ^= 1 << side
            self.hold(node, False, side)
        return super()._consider(request)

    def _make_room(self) -> None:
        size = self.state.size
        self.depth, self.withheld = grown(self.depth, size, FAR), grown(self.withheld, size)
        self.unmet = grown(self.unmet, size, self.scope.unmet({}))

    def _update_depths(self, read: list[int]) -> set[int]:
        """Follow the new edges of these nodes, and return those whose depth has shrunk."""
        if self.scope.max_depth is None:
            return set()
        state, depth, sides = self.state, self.depth, self.state.listing.sides
        queue, changed = deque(node for node in read if node >= 0), set()
        # If only one direction is crawled, paths may follow the edges in that direction only.
        arcs = state.arcs if len(sides) == 1 else None
        if arcs is None:
            for node in queue:
                depth[node] = min(depth[node], depth[state.neighbors(node)].min(initial=FAR) + 1)
        while queue:
            node = queue.popleft()
            onward = state.neighbors(node) if arcs is None else arcs.neighbors(node, int(sides == ("in",)))
            closer = onward[depth[onward] > depth[node] + 1]
            depth[closer] = depth[node] + 1
            changed.update(closer.tolist())
            queue.extend(closer.tolist())
        return changed

    def _apply(self, nodes: Iterable[int]) -> None:
        """Withhold or release each of these nodes, as the scope now demands."""
        state = self.state
        for node in nodes:
            if not self.broken_limits(node):
                self._release(node)
                continue
            # A list that counts as empty is withheld too, or the state might open it again later.
            for side, status in enumerate([None] if state.lists is None else state.lists.statuses(node)):
                if status == EMPTY or state.is_open(node, side):
                    self.withheld[node] |= 1 << side
                    state.set_open(node, False, side)
                    self.agent.refresh(node)

    def _release(self, node: int) -> None:
        for side in range(2):
            if self.withheld[node] >> side & 1:
                self.hold(node, False, side)
        self.withheld[node] = 0
