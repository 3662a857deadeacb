"""Formats that are known by their first bytes and are not read. FFmpeg would take a part of them for a video."""

import re
from pathlib import Path

from rpca_app.errors import InputError

HEAD_BYTES = 512
AS_PICTURES = "convert it to PNG or TIFF"
UNPACKED = "unpack it first"
BY_ITS_SUFFIX = "give it the suffix of its format"
# The pattern of a file's head, what the file is, and what to do about it.
UNREAD_FORMATS = (
    (rb".{4}ftyp(?:hei[cxms]|mif[123])", "a HEIF picture (HEIC)", BY_ITS_SUFFIX),
    (rb".{4}ftypavif", "an AVIF picture", BY_ITS_SUFFIX),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "a JPEG XL picture", AS_PICTURES),
    (rb".{4}ftypcrx |FUJIFILMCCD-RAW|IIR[OS]|IIU\0", "a camera's raw picture", BY_ITS_SUFFIX),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF or a camera's raw picture", BY_ITS_SUFFIX),
    (rb"%PDF-", "a PDF document", "export its pages as pictures"),
    (rb"PK\x03\x04", "a ZIP archive or an office document", UNPACKED),
    (rb".{257}ustar", "a tar archive", UNPACKED),
)


def refuse_unread_format(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    for pattern, kind, advice in UNREAD_FORMATS:
        if re.match(pattern, head, re.DOTALL):
            verdict = "not read under this name" if advice == BY_ITS_SUFFIX else "not read"
            raise InputError(f"{path}: is {kind}, which is {verdict}; {advice}")
