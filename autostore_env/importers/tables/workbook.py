"""Excel and OpenDocument workbooks, as CSV.

One stray cell far from the table makes calamine ask for gigabytes and abort, so it runs in a process of its own.
"""

import pickle
import subprocess
import sys
from pathlib import Path

from autostore_env import limits
from autostore_env.errors import InputError, show, suggest

READ_SECONDS = 300
_REMEDY = "delete any password and any stray cells far from the table, or save the sheet as CSV"


def is_workbook(content: bytes) -> bool:
    """By content, since exports are often CSV named `.xls`."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: bytes, only: str | None) -> dict[str, bytes]:
    """Each visible sheet, or the one named, as CSV with a record for each row from row 1."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py"))]
    request = pickle.dumps((content, only, limits.FILE_BYTES, limits.UNPACKED_BYTES))
    try:
        child = subprocess.run(command, input=request, capture_output=True, timeout=READ_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise InputError(f"the workbook is damaged, or needs too much memory or time; {_REMEDY}") from None
    error, names, texts = pickle.loads(child.stdout)
    if error is not None:
        raise InputError(f"the workbook can't be read ({error}); {_REMEDY}")
    if only is not None and not texts:
        raise InputError(f"--sheet {show(only)} is no sheet's name. {suggest(only, names)}")
    return dict(texts)
