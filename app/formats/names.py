"""When two spellings are one name.

"Zürich" may be written with one character for the ü or with two, and a name that was pasted often has a space
at its end. Nobody can see the difference, so such spellings are the same name. A name is stored and shown as
it was first written, and any spelling finds it.
"""

import unicodedata
from collections.abc import Iterable

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


def trim(text: str) -> str:
    """Drop outer spaces, and the invisible marks that come along when text is pasted."""
    return text.strip() if text.isascii() else text.strip().strip(_INVISIBLE).strip()


def name_key(name: str) -> str:
    """What all spellings of a name share: Unicode's composed form (NFC), with no outer or no-break spaces."""
    return unicodedata.normalize("NFC", trim(name)).replace("\u00a0", " ")


class Names:
    """The names that exist, such as those of a market's channels.

    A database or a scenario may hold several spellings of one name as different things. Each of these is
    found by its exact spelling, and by no other.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._exact = set(names)
        self._spellings: dict[str, list[str]] = {}
        for name in self._exact:
            self._spellings.setdefault(name_key(name), []).append(name)

    def find(self, written: str) -> str | None:
        """The existing name that is meant. None if there is none, or if it could be one of several."""
        if written in self._exact:
            return written
        spellings = self._spellings.get(name_key(written), [])
        return spellings[0] if len(spellings) == 1 else None

    def is_taken(self, written: str) -> bool:
        return name_key(written) in self._spellings

    def respell(self, names: Iterable[str]) -> list[str]:
        """Each name in its existing spelling, or unchanged if it finds none."""
        return [self.find(name) or name for name in names]
