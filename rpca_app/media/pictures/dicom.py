"""The frames of a DICOM file, in the units of its modality. Nothing about the patient is taken."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid
from pydicom.pixels import apply_color_lut, apply_modality_lut, pixel_array
from pydicom.valuerep import DT

from rpca_app.errors import InputError
from rpca_app.media.pictures.dicom_codecs import plugin_for

MILLISECOND = 1e-3


class DicomFile:
    """A cine, or an enhanced file whose frames have functional groups of their own."""

    def __init__(self, path: Path) -> None:
        self._tags = tags = pydicom.dcmread(path, stop_before_pixels=True)
        self._syntax = tags.file_meta.get("TransferSyntaxUID", "")
        if self._syntax in uid.MPEGTransferSyntaxes:
            raise InputError(f"{path}: is DICOM in {self._syntax.name}, which is not read; export it as a video")
        # A deflated file can only be read whole.
        self._source = pydicom.dcmread(path) if self._syntax == uid.DeflatedExplicitVRLittleEndian else path
        self._count = int(tags.get("NumberOfFrames") or 1)
        self.shape: tuple[int, ...] = (self._count, tags.Rows, tags.Columns) if "Rows" in tags else ()
        self._rescales = [self._group(number, "PixelValueTransformationSequence") for number in range(self._count)]

    @property
    def is_inverted(self) -> bool:
        """Whether its least value is to be shown as white."""
        return bool(self._tags.get("PhotometricInterpretation") == "MONOCHROME1")

    @property
    def interval(self) -> float:
        """The seconds from frame to frame, or 0 if they are not given."""
        tags = self._tags
        if tags.get("FrameTime"):
            return float(tags.FrameTime) * MILLISECOND
        steps = np.atleast_1d(np.array(tags.get("FrameTimeVector") or 0, float))[1:]
        if steps.any():
            return float(steps.mean()) * MILLISECOND
        return 1 / float(tags.get("CineRate") or math.inf) or self._interval_of_groups()

    def doubts(self) -> list[str]:
        contents = [self._group(number, "FrameContentSequence") or {} for number in range(self._count)]
        places = {(content.get("StackID"), content.get("InStackPositionNumber")) for content in contents}
        times = [content.get("TemporalPositionIndex") or 0 for content in contents]
        if len(places) > 1 and len(set(times)) > 1:
            return [f"the file holds {len(places)} slices at several times; its frames were taken in file order"]
        if times != sorted(times):
            return ["the file's frames are not stored in the order of their times; they were taken in file order"]
        return []

    def read(self, number: int) -> np.ndarray:
        frame = pixel_array(self._source, index=number, decoding_plugin=plugin_for(self._syntax))
        if self._tags.get("PhotometricInterpretation") == "PALETTE COLOR":
            return apply_color_lut(frame, self._tags)
        if "DoseGridScaling" in self._tags:
            return frame * float(self._tags.DoseGridScaling)
        if any(self._rescales):  # all frames must have one type, also those that need no rescaling
            return apply_modality_lut(frame, self._rescales[number] or self._tags).astype(np.float64)
        return apply_modality_lut(frame, self._tags)

    def _group(self, number: int, name: str) -> Any:
        """Return a frame's own functional group of that name, or else the shared one, or None."""
        own = self._tags.get("PerFrameFunctionalGroupsSequence", [])[number : number + 1]
        for groups in (*own, *self._tags.get("SharedFunctionalGroupsSequence", [])):
            if groups.get(name):
                return groups.get(name)[0]
        return None

    def _interval_of_groups(self) -> float:
        contents = [self._group(number, "FrameContentSequence") or {} for number in (0, self._count - 1)]
        first, last = (content.get("FrameReferenceDateTime") for content in contents)
        if not (first and last) or self._count < 2:
            return 0
        return (DT(last) - DT(first)).total_seconds() / (self._count - 1)
