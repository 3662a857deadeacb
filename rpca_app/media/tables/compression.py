"""CSV files that are compressed."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from pathlib import Path

from rpca_app.errors import InputError, cause

CODECS = {".gz": gzip, ".bz2": bz2, ".xz": lzma}


def read_unpacked(path: Path) -> bytes:
    suffix = path.suffix.lower()
    if suffix not in (*CODECS, ".zip"):
        return path.read_bytes()
    try:
        if suffix in CODECS:
            return bytes(CODECS[suffix].decompress(path.read_bytes()))
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            if len(names) != 1:
                raise InputError(f"{path}: holds {len(names)} files; unpack the one that is wanted")
            return archive.read(names[0])
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be unpacked: {cause(error)}") from error


def packed(data: bytes, form: str) -> bytes:
    """Return the data as a file of `form` holds it, such as csv or csv.gz."""
    codec = CODECS.get(form.removeprefix("csv"))
    if codec is None:
        return data
    return gzip.compress(data, mtime=0) if codec is gzip else bytes(codec.compress(data))
