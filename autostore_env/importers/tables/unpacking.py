"""Packed files and Parquet files. Each is told by its content, since names often mislead."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from autostore_env import limits
from autostore_env.errors import InputError
from autostore_env.importers.tables.columns import listed

ZIP, PARQUET = b"PK\x03\x04", b"PAR1\x15"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_TOO_LARGE = f"unpacked, the file is larger than the limit of {limits.FILE_BYTES // 2**20} MB"


def unpack(content: bytes) -> bytes:
    """The one file inside a gzip, bzip2, xz or zip file. Anything else is returned as it is."""
    stream, most = io.BytesIO(content), limits.FILE_BYTES + 1
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.open(stream).read(most)  # noqa: SIM115
        elif content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
            content = bz2.open(stream).read(most)  # noqa: SIM115
        elif content.startswith(b"\xfd7zXZ"):
            content = lzma.open(stream).read(most)  # noqa: SIM115
        elif content.startswith(ZIP) and _WORKBOOK_PARTS.isdisjoint((archive := zipfile.ZipFile(stream)).namelist()):
            content = archive.open(_only_file(archive)).read(most)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError("the file can't be unpacked: it is damaged or cut short, or has a password") from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(_TOO_LARGE)
    if content.startswith(_OTHER_ARCHIVES) or content[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("of packed files, only gzip, bzip2, xz and zip are read; unpack this one first")
    return content


def _only_file(archive: zipfile.ZipFile) -> str:
    """Apart from the hidden ones that macOS adds."""
    names = [
        name for name in archive.namelist() if not (name.endswith("/") or PurePosixPath(name).name.startswith("."))
    ]
    if len(names) != 1:
        raise InputError(f"the zip file holds {listed(names) or 'no file'}; unpack it, and name the one to read")
    return names[0]


def parquet_as_csv(content: bytes) -> bytes:
    try:
        import pyarrow.csv
        import pyarrow.parquet
    except ImportError:
        raise InputError("this is a Parquet file; to read it, pip install 'autostore-env[parquet]'") from None
    text = io.BytesIO()
    try:
        for batch in pyarrow.parquet.ParquetFile(io.BytesIO(content)).iter_batches(batch_size=4_096):
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=not text.tell()))
            if text.tell() > limits.FILE_BYTES:
                raise InputError(_TOO_LARGE)
    except (OSError, pyarrow.ArrowException) as error:
        raise InputError(f"the Parquet file can't be read as a plain table: {str(error)[:200]}") from None
    return text.getvalue()
