"""What every picture format needs once it is decoded: alpha, palettes and orientation."""

import numpy as np

ORIENTATION_TAG = 274


def without_alpha(picture: np.ndarray) -> np.ndarray:
    """Drop the alpha. Colours stay as stored, except that what is wholly transparent becomes black."""
    if picture.ndim == 3 and picture.shape[2] in (2, 4):
        picture = picture[..., :-1] * (picture[..., -1:] != 0)
    return picture[..., 0] if picture.ndim == 3 and picture.shape[2] == 1 else picture


def is_grey(palette: np.ndarray) -> bool:
    return bool((palette == palette[:, :1]).all())


def upright(picture: np.ndarray, orientation: int) -> np.ndarray:
    """Turn a picture upright. `orientation` is the value of the EXIF and TIFF tag."""
    if orientation > 4:
        picture = picture.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        picture = picture[::-1]
    if orientation in (2, 3, 6, 7):
        picture = picture[:, ::-1]
    return picture
