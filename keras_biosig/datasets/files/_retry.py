"""Which failed downloads are worth another attempt, and how long to wait for it."""

import email.utils
import ssl
from collections.abc import Mapping
from datetime import UTC, datetime

ATTEMPTS = 5
LONGEST_WAIT_SECONDS = 120
_BUSY = (408, 425, 429, 500, 502, 503, 504)
_DROPPED = (ConnectionResetError, ConnectionAbortedError, BrokenPipeError, TimeoutError, ssl.SSLEOFError)


def seconds_to_wait(error: OSError, attempt: int) -> float | None:
    """The pause after this failure of attempt 1, 2, ... None if waiting would not help."""
    from requests import exceptions  # Comes with pooch, and is as slow to import.

    back_off, cause = 2.0 ** (attempt - 1), first_cause(error)
    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        error.response.close()  # pooch leaves it open.
        return max(back_off, _asked(error.response.headers)) if error.response.status_code in _BUSY else None
    dropped = isinstance(error, exceptions.ChunkedEncodingError) or isinstance(cause, _DROPPED)
    # A server that answered before is restarting. One that refuses from the start is out of reach.
    restarting = attempt > 1 and isinstance(cause, ConnectionRefusedError)
    return back_off if dropped or restarting else None


def first_cause(error: BaseException) -> BaseException:
    """What requests wraps in several lines about connection pools."""
    while (cause := error.__cause__ or error.__context__) is not None and cause is not error:
        if type(error).__module__.partition(".")[0] not in ("requests", "urllib3"):
            break
        error = cause
    return error


def _asked(headers: Mapping[str, str]) -> float:
    """The seconds that `Retry-After` asks for, as a number or as a date."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    # The server's own clock, since ours may be wrong.
    then, now = _moment(text), _moment(headers.get("Date", "")) or datetime.now(UTC)
    return (then - now).total_seconds() if then else 0.0


def _moment(text: str) -> datetime | None:
    try:
        moment = email.utils.parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
