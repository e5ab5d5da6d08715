"""The store's log as a source."""

from collections.abc import Iterable

from nolt.core.answers import Answer, Request
from nolt.crawl.answers import Answers
from nolt.crawl.events import Answered, Asked


class Replay:
    """Lets the trainer ask and be answered in the order of ``events``.

    The agent makes each ask that was ``chosen`` again, and must come to the same one.
    """

    def __init__(self, answers: Answers, events: Iterable[Asked | Answered]) -> None:
        self.answers, self.events = answers, iter(events)
        self.due = next(self.events, None)

    def has_room(self) -> bool:
        return isinstance(self.due, Asked)

    def wanted(self) -> Request | None:
        assert isinstance(self.due, Asked)
        return None if self.due.chosen else self.answers.request(self.due.node, self.due.side)

    def send(self, request: Request) -> None:
        ask, self.due = self.due, next(self.events, None)
        if ask is None or request != self.answers.request(ask.node, ask.side):
            raise LookupError(f"the learner now makes another choice than {ask}")

    def receive(self) -> tuple[Request, Answer] | None:
        event, self.due = self.due, next(self.events, None)
        if isinstance(event, Asked):
            raise LookupError(f"the learner now has no candidate for {event}")
        if event is None:
            return None
        return self.answers.request(event.node, event.side), self.answers.read(event)
