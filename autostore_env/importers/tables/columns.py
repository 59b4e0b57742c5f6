"""Telling a table's columns by their names."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from autostore_env.errors import InputError, show

NO_COLUMN = "none"
_MOST_SHOWN = 12


def name_key(name: str) -> str:
    """`Order No.`, `ORDER_NO` and `order no [text]` are one name. Accents don't count either."""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", "", name[:200])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def usual_names(stems: str, endings: str = "", others: str = "") -> frozenset[str]:
    """Each stem alone and with each ending, and the other names as they are."""
    joined = {stem + ending for stem in stems.split() for ending in ("", *endings.split())}
    return frozenset(joined | set(others.split()))


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(show, names[:_MOST_SHOWN])) + (", ..." if len(names) > _MOST_SHOWN else "")


@dataclass(frozen=True)
class Column:
    """A column that an importer looks for."""

    role: str
    names: tuple[frozenset[str], ...]
    """Its usual names, and then ranks of names that count only where no column has a better one."""
    required: bool = True
    flag: str | None = None
    """The flag that names it, if there is one."""
    chosen: str | None = None
    """What that flag says: a name, a position from 1, or `none`."""

    @property
    def first_number(self) -> int | None:
        """The first position from 1, where the flag gives only positions."""
        numbers = re.fullmatch(r"([0-9]{1,5})( ?\+ ?[0-9]{1,5})*", self.chosen or "")
        return int(numbers[1]) if numbers else None

    @property
    def number(self) -> int | None:
        """The position from 1, where the flag gives one."""
        return int(self.chosen) if self.chosen and re.fullmatch("[0-9]{1,5}", self.chosen) else None

    def by_rank(self, header: Sequence[str]) -> list[list[int]]:
        """The positions in a row that have one of its names, for each rank of names that occurs."""
        keys = [name_key(name) for name in header]
        return [found for names in self.names if (found := _positions(keys, names))]

    def candidates(self, header: Sequence[str]) -> list[int]:
        """The positions in a row whose names fit best."""
        if self.chosen is None or self.number is not None:
            return next(iter(self.by_rank(header)), [])
        if self.chosen.casefold() == NO_COLUMN and not self.required:
            return []
        exact = _positions([name.strip() for name in header], {self.chosen.strip()})
        return exact or _positions([name_key(name) for name in header], {name_key(self.chosen)} - {""})

    def find(self, header: Sequence[str]) -> int | None:
        """The one position that fits; `None` where an optional column is absent."""
        if self.number is not None:
            if not 1 <= self.number <= len(header):
                raise InputError(f"{self.flag} {self.number} is no column's number; there are {len(header)}")
            return self.number - 1
        if found := self.candidates(header):
            return self.only(found, header)
        if not self.required and (self.chosen or NO_COLUMN).casefold() == NO_COLUMN:
            return None
        raise InputError(self._missing([name.strip() for name in header if name.strip()]))

    def find_joined(self, header: Sequence[str]) -> list[int]:
        """The positions that the flag names: none, one, or several as in `Date+Time`."""
        parts = [part.strip() for part in (self.chosen or "").split("+")]
        is_joined = len(parts) > 1 and not self.candidates(header)
        columns = [replace(self, chosen=part, required=True) for part in parts] if is_joined else [self]
        return [at for column in columns if (at := column.find(header)) is not None]

    def is_named_in(self, row: Sequence[str]) -> bool:
        first_part = replace(self, chosen=self.chosen and self.chosen.split("+")[0].strip())
        return bool(self.candidates(row) or first_part.candidates(row))

    def only(self, found: Sequence[int], header: Sequence[str]) -> int:
        if len(found) > 1:
            names = " and ".join(f"{show(header[at].strip())} (column {at + 1})" for at in found[:_MOST_SHOWN])
            remedy = f"choose one with {self.flag}, by name or number" if self.flag else "rename all but one"
            remedy += ", or join two with +" if self.flag else ""
            raise InputError(f"{names} could each be the {self.role} column; {remedy}")
        return found[0]

    def _missing(self, names: list[str]) -> str:
        by_key = {name_key(name): name for name in names}
        if self.chosen is not None:
            close = difflib.get_close_matches(name_key(self.chosen), by_key, n=1)
            hint = f"Did you mean {show(by_key[close[0]])}?" if close else f"The columns are {listed(names)}."
            return f"{self.flag} {show(self.chosen)} is no column's name. {hint}"
        remedy = f"name it with {self.flag}" if self.flag else f"call it {self.role!r}"
        close = [name for key, name in by_key.items() if difflib.get_close_matches(key, self.names[0], cutoff=0.85)]
        hint = f" Did you mean {show(close[0])}?" if close else ""
        return f"found no {self.role} column among {listed(names)}; {remedy}.{hint}"


def _positions(keys: Sequence[str], wanted: frozenset[str] | set[str]) -> list[int]:
    return [position for position, key in enumerate(keys) if key in wanted]
