"""What ``nolt.advise`` returns."""

from nolt.advice.findings import Findings
from nolt.advice.text import as_text


class Advice(Findings):
    """``print`` it to read it; ``to_dict()`` has every figure, and ``Findings`` describes the attributes."""

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        return f"Advice(use {self.use} on {self.name}: {self.verdict}, gain {self.gain:+.1%})"
