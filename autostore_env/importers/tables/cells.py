"""Ids, numbers, totals and missing values, as people and spreadsheets write them."""

import re
import unicodedata

from autostore_env import limits
from autostore_env.errors import InputError, show

_ROUNDED_BY_SPREADSHEET = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}")
_MISSING = re.compile(
    r"[-–—?#]*|nan|NaN|NaT|<NA>|\\N|Err:5[0-9]{2}"
    r"|(?i:[(<\[]?(?:null|none|n/a|undefined)[)>\]]?|\((?:blank|empty|leer|vide|vuoto|leeg|en blanco|not set)\))"
    # A spreadsheet's errors in any language: #REF!, #¿NOMBRE?, #DIV/0!, #N/A, and the few with no mark at their end.
    r"|#[¡¿]?[^\W\d][\w/.]*[!?]|#[^\W\d]/[^\W\d]|#(?:NV|YOK|BRAK|HIÁNYZIK|NENÍ_K_DISPOZICI)"
)
_TOTAL = (
    r"(?:grand |order |overall |sub[- ]?|sous[- ])?(?:total[set]?|totaal|sum)(?: g[eé]n[eé]rale?)?|(?:overall )?result"
    r"|(?:gesamt|zwischen|end|teil)?(?:summe|ergebnis)|gesamt|eindtotaal|summa|suma|razem|итого?|всего|[合小总總][计計]"
)
_TOTAL_ALONE = re.compile(rf"[* ]*(?:{_TOTAL})(?: ?\(.*\)| (?:for|of) order .*)?[ :*]*", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?[0-9]{1,9}(?:\.[0-9]{1,20})?(?:[eE][-+]?[0-9]{1,2})?")
_QUANTITY = re.compile(
    r"(?P<before>[-+(]?) ?(?P<digits>[.,]?[0-9]+(?:[.,' ][0-9]+)*[.,]?)(?:[eE][-+]?[0-9]+)?"
    r"(?P<after>-?)(?: ?[^\W\d_]{1,12}\.?)?(?P<close>\)?)"
)


def read_id(cell: str) -> str:
    """An id stays text. Only what nobody can see is evened out: space around it, and how accents are stored."""
    text = cell.strip()
    if len(text) > limits.ID_CHARACTERS:
        raise InputError(f"the id {show(text)} is longer than the limit of {limits.ID_CHARACTERS:,} characters")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    if text.startswith('="') and text.endswith('"'):  # How an export keeps Excel from dropping leading zeros.
        text = text[2:-1]
    if _ROUNDED_BY_SPREADSHEET.fullmatch(text):
        raise InputError(f"the id {show(text)} has lost digits in a spreadsheet; export that column again as text")
    return "" if is_missing(text) else text


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds what a database or spreadsheet writes for that. `NA` may be an id."""
    return bool(_MISSING.fullmatch(text))


def is_figure(cell: str) -> bool:
    """Whether a cell has digits and no letters, as a number or a date has, and no column's name."""
    return has_digit(cell) and not any(map(str.isalpha, cell))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def is_total(text: str, order: str = "") -> bool:
    """Whether a cell labels a sum: alone, or beside the id of the `order` above, as in Excel's `1001 Total`."""
    if order and len(text) > len(order):
        text = text.removeprefix(f"{order} ").removesuffix(f" {order}")
    return bool(_TOTAL_ALONE.fullmatch(text))


def is_positive(cell: str) -> bool | None:
    """Whether a quantity is above zero; `None` for an empty cell.

    Only the sign matters, so `1,234` needs no guess between a decimal comma and a thousands comma.
    """
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-").replace("\u2019", "'")
    if is_missing(text):
        return None
    number = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if number is None or (number["before"] == "(") != bool(number["close"]):
        raise InputError(f"{show(cell)} is not a number; correct it, or pass --quantity-column none")
    return number["before"] in ("", "+") and not number["after"] and bool(number["digits"].strip("0.,' "))


def read_whole_number(cell: str) -> int | str:
    """`3`, `3.0` or `3,00` as 3. Other text is returned as it is, for the range check to refuse."""
    text = unicodedata.normalize("NFKC", cell).strip().replace(",", ".")
    return int(float(text)) if _DECIMAL.fullmatch(text) and float(text).is_integer() else cell
