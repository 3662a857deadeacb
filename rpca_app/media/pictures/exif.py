"""When a picture was taken, by its EXIF."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PIL.ExifTags import IFD, Base

from rpca_app.errors import InputError
from rpca_app.media.pictures.reader import open_picture, reading


def time_taken(path: Path) -> datetime | None:
    """The camera's reading, with a zone only if it wrote one."""
    with suppress(InputError), reading(path), open_picture(path) as image:
        if "exif" not in image.info:
            return None
        tags = image.getexif().get_ifd(IFD.Exif)
        shown, fraction, offset = (
            str(tags.get(name, "")).strip("\0 ")
            for name in (Base.DateTimeOriginal, Base.SubsecTimeOriginal, Base.OffsetTimeOriginal)
        )
        text = shown.replace(":", "-", 2) + (f".{fraction}" if fraction.isdecimal() else "")
        return datetime.fromisoformat(text + (offset if offset.startswith(("+", "-")) else ""))
    return None
