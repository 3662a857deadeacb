"""What a picture says of itself: when it was taken, its colour profile and its EXIF."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PIL.ExifTags import IFD, Base

from rpca_app.errors import InputError
from rpca_app.media.frames.layout import Look
from rpca_app.media.pictures.reader import open_picture, reading

# In a TIFF, the tags that say how its pixels are stored stand among the EXIF.
STORAGE_TAGS = (*range(254, 267), 273, *range(277, 282), 284, 317, *range(320, 341), 347, 34675, *range(50706, 52600))


def time_taken(path: Path) -> datetime | None:
    """Return the camera's reading, with a zone only if it wrote one."""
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


def look_of(path: Path) -> Look:
    """Return what results take over from a picture. They are upright, so its orientation is left out."""
    with suppress(InputError), reading(path), open_picture(path, "TIFF") as image:
        exif = image.getexif()
        for tag in {Base.Orientation, *(STORAGE_TAGS if image.format == "TIFF" else ())} & set(exif):
            del exif[tag]
        return Look(profile=image.info.get("icc_profile") or None, exif=exif.tobytes() if exif else None)
    return Look()
