"""Read how long a service asks its clients to wait."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

_PREFIXES = ("x-ratelimit-", "ratelimit-", "x-rate-limit-")


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _moment(text: str | None) -> float | None:
    """An ISO 8601 or HTTP date as epoch seconds."""
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            moment = parse(text or "")
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            continue
    return None


def _seconds_until(text: str | None, now: float) -> float | None:
    """Services send seconds to wait, epoch seconds, epoch milliseconds or a date; size tells them apart."""
    number = _number(text)
    if number is None:
        moment = _moment(text)
        return None if moment is None else max(moment - now, 0.0)
    if number > 1e12:
        number /= 1000
    return max(number - now if number > 1e8 else number, 0.0)


def _header(headers: Mapping[str, str], name: str) -> str | None:
    return next((headers[prefix + name] for prefix in _PREFIXES if prefix + name in headers), None)


def remaining(headers: Mapping[str, str]) -> float | None:
    """How many more requests the reply allows, if it says. Prepaid credit adds to the day's allowance."""
    allowance, prepaid = (_number(_header(headers, name)) for name in ("remaining", "onetime-remaining"))
    return None if allowance is None else max(allowance, 0) + (prepaid or 0)


def exhausted(headers: Mapping[str, str]) -> bool:
    """Whether the reply says that no requests remain."""
    left = remaining(headers)
    return left is not None and left <= 0


def asked_wait(headers: Mapping[str, str], now: float, *, refused: bool = False) -> float | None:
    """Seconds to let pass before the next request, never negative; ``None`` if the reply does not say.

    A moment is measured from the reply's own ``Date``, so a wrong local clock does no harm. The reset
    time counts when nothing remains, or when the request was ``refused`` and no remainder is given.
    """
    now = _moment(headers.get("date")) or now
    wait = _seconds_until(headers.get("retry-after"), now)
    if wait is None and (exhausted(headers) or (refused and remaining(headers) is None)):
        wait = _seconds_until(_header(headers, "reset"), now)
    return wait
