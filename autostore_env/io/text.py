"""The text of a file that another program exported. Our own formats, JSON and TOML, are UTF-8."""

from typing import NamedTuple

import chardet

from autostore_env.errors import InputError, show
from autostore_env.limits import FILE_BYTES

USUAL = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
"""With more code pages to choose from, a short file in one of these is often taken for another."""
_REMEDY = "save it as UTF-8, or name its encoding with --encoding"


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """The text with `\\n` between its lines, in `encoding` or else the usual one that it is in."""
    content = content.removesuffix(b"\n\x1a")  # DOS ends a file with Ctrl-Z.
    # In lower case, since chardet takes a text that starts with BM, MZ or OTTO for a picture, a program or a font.
    name = encoding or chardet.detect(content.lower(), max_bytes=FILE_BYTES, include_encodings=USUAL)["encoding"]
    if name is None:
        raise InputError(f"this is no text file, or it has many control characters; {_REMEDY}")
    try:
        text = content.decode(name)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(name, "replace").count("\n") + 1
        raise InputError(f"line {line}: byte 0x{content[error.start]:02x} is not {name} text; {_REMEDY}") from None
    except (LookupError, ValueError):
        raise InputError(f"{show(name)} is no encoding; examples are cp1250, cp1251 and shift_jis") from None
    # Joined exports have a byte order mark at each seam, and fixed-width ones pad their values with zero bytes.
    text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    return Decoded(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), name.lower())
