"""The `pattern` argument: which files of a folder to read, and what their names say."""

import re
import string
import unicodedata
from collections.abc import Sequence
from typing import Any

from keras_biosig._base import checks

FIELDS = ("label", "subject", "session", "run")
# Two fields with nothing between them part where letters meet digits, as in rest12, or else at the suffix.
_SEAM = r"(?<=\D)(?=\d)|(?<=\d)(?=\D)(?![.][^./]+$)"
_AT_SUFFIX = r"(?=[.][^./]+$)"


class Pattern:
    """A path with fields. Raises ValueError if it is malformed."""

    def __init__(self, text: Any) -> None:
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"`pattern` must be text such as '{{label}}/{{}}.csv'. Received: {text!r}")
        self.text = text
        self._parts = [part for part in re.split(r"[/\\]", _composed(text)) if part not in ("", ".")]
        try:
            self._pieces = list(string.Formatter().parse("/".join(self._parts)))
        except ValueError:
            raise ValueError(
                f"`pattern` has a brace without its partner. Double a brace that is part of a name. "
                f"Received: {text!r}."
            ) from None
        for _, field, form, conversion in self._pieces:
            if form or conversion or field not in (None, "", *FIELDS):
                written = f"{field}{'!' + conversion if conversion else ''}{':' + form if form else ''}"
                raise ValueError(
                    f"`pattern` has the unknown field {{{written}}}. The fields are {{label}}, {{subject}}, "
                    f"{{session}}, {{run}}, and {{}} for text to ignore.{checks.suggestion(field, FIELDS)}"
                )
        self._shortest = self._compiled("?", f"{_SEAM}|{_AT_SUFFIX}")
        self._longest = self._compiled("", _SEAM)

    @property
    def depth(self) -> int:
        """The number of folders that it spans, plus one for the file."""
        return len(self._parts)

    def spells_out(self, n_folders: int) -> bool:
        """Whether each of its first folders has some literal text."""
        return all(re.sub(r"{\w*}", "", part) for part in self._parts[:n_folders])

    def fields(self, parts: Sequence[str]) -> dict[str, str] | None:
        """What the last parts of a path say, or None if they do not match."""
        found = self._shortest.fullmatch(self._tail(parts))
        return found.groupdict() if found else None

    def is_ambiguous(self, parts: Sequence[str]) -> bool:
        """Whether the fields could be cut in another way, as `{label}_{}` can in `left_hand_1`."""
        found = self._longest.fullmatch(self._tail(parts))
        return found is not None and found.groupdict() != self.fields(parts)

    def _tail(self, parts: Sequence[str]) -> str:
        return _composed("/".join(parts[-self.depth :]))

    def _compiled(self, laziness: str, seam: str) -> re.Pattern[str]:
        expression, seen, after_field = "", set(), False
        for literal, field, _, _ in self._pieces:
            expression += re.escape(literal) or (f"(?:{seam})" if after_field else "")
            if field in seen:
                expression += f"(?P={field})"
            elif field:
                expression += f"(?P<{field}>[^/]+{laziness})"
                seen.add(field)
            elif field is not None:
                expression += f"[^/]*{laziness}"
            after_field = field is not None
        return re.compile(expression, re.IGNORECASE)


def _composed(text: str) -> str:
    """macOS stores accents apart from their letters."""
    return unicodedata.normalize("NFC", text)
