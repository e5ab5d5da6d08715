"""The store's log as a source."""

from collections import deque
from collections.abc import Iterable

from nolt.core.answers import Answer, Request
from nolt.crawl.answers import Answers
from nolt.crawl.store import Probe

ASK, ANSWER = "ask", "answer"


class Replay:
    """Lets the trainer ask and be answered in the order of ``events``.

    With ``free_choice`` the agent makes each of its own choices again, and must come to the same one.
    """

    def __init__(self, answers: Answers, events: Iterable[tuple[str, Probe]], free_choice: bool) -> None:
        self.answers, self.events, self.free_choice = answers, deque(events), free_choice

    def has_room(self) -> bool:
        return bool(self.events) and self.events[0][0] == ASK

    def wanted(self) -> Request | None:
        probe = self.events[0][1]
        return None if self.free_choice and probe.chosen else self.answers.request(probe.node, probe.side)

    def send(self, request: Request) -> None:
        probe = self.events.popleft()[1]
        if request != self.answers.request(probe.node, probe.side):
            raise LookupError(f"the learner now makes another choice at ask {probe.n}")

    def receive(self) -> tuple[Request, Answer] | None:
        if not self.events:
            return None
        kind, probe = self.events.popleft()
        if kind == ASK:
            raise LookupError(f"the learner now has no candidate at ask {probe.n}")
        return self.answers.request(probe.node, probe.side), self.answers.read(probe)
