"""Make data/sample.mp4, whose true background and mask are known, and its picture in the manual.

The scene is scikit-image's `coffee` photograph (by Rachel Michetti, CC0).

    python -m scripts.figures.sample
"""

from pathlib import Path

import av
import cv2
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "data"
WIDTH = 384
HEIGHT = 256
FRAMES = 150
RATE = 25


def light(frame: int) -> np.ndarray:
    """Return a slow drift of the whole, and a soft shade that moves across the table."""
    phase = frame / FRAMES
    across = np.linspace(0, 1, WIDTH)[None, :, None]
    return (0.92 + 0.07 * np.sin(2 * np.pi * phase)) * (1 - 0.2 * np.exp(-(((across - phase) / 0.45) ** 2)))


def true_background(photograph: np.ndarray, frame: int) -> np.ndarray:
    return photograph * light(frame)


def objects(frame: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the colours of a marble, a ladybird and a paper plane, and how much of each pixel they cover."""
    fine = 4
    canvas = np.zeros((HEIGHT * fine, WIDTH * fine, 4), np.uint8)

    def disc(x: float, y: float, radius: float, colour: tuple[int, int, int]) -> None:
        cv2.circle(canvas, (round(x * fine), round(y * fine)), round(radius * fine), (*colour, 255), cv2.FILLED)

    x = 4.2 * (frame - 12) - 20
    y = 222 - 60 * abs(np.sin(frame / 11))
    for shade in np.linspace(0, 1, 12):
        disc(
            x - 6 * shade,
            y - 6 * shade,
            19 - 16 * shade,
            (int(20 + 190 * shade**3), int(80 + 160 * shade**2), 235),
        )

    x = 400 - 3.4 * (frame - 25)
    y = 150 + 25 * np.sin(frame / 17)
    disc(x - 13, y, 8, (15, 15, 15))
    disc(x, y, 15, (245, 220, 40))
    for spot_x, spot_y in ((-5, -7), (-5, 7), (5, -8), (5, 8), (9, 0)):
        disc(x + spot_x, y + spot_y, 2.6, (15, 15, 15))

    place = np.array([6.0 * (frame - 55) - 30, 30 + 0.6 * (frame - 55)])
    for corners, colour in (
        ([(30, 4), (-26, -16), (-14, 2)], (90, 225, 130)),
        ([(30, 4), (-14, 2), (-24, 18)], (35, 150, 85)),
    ):
        cv2.fillPoly(canvas, [np.rint((place + corners) * fine).astype(np.int32)], (*colour, 255))

    small = cv2.resize(canvas, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA).astype(np.float64)
    return small[..., :3], small[..., 3:] / 255


def true_mask(frame: int) -> np.ndarray:
    return objects(frame)[1][..., 0] > 0.5


def read_photograph() -> np.ndarray:
    return cv2.imread(str(DATA / "sample_scene.png"))[..., ::-1].astype(np.float64)


def write_sample() -> None:
    from skimage import data

    photograph = cv2.resize(data.coffee(), (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA).astype(np.float32)
    # Video keeps colour at half resolution, so the true scene has no finer colour than that.
    planes = cv2.cvtColor(photograph, cv2.COLOR_RGB2YCrCb)
    planes[..., 1:] = cv2.GaussianBlur(planes[..., 1:], (0, 0), 1.5)
    cv2.imwrite(
        str(DATA / "sample_scene.png"),
        np.rint(cv2.cvtColor(planes, cv2.COLOR_YCrCb2BGR)).clip(0, 255).astype(np.uint8),
    )

    photograph = read_photograph()
    noise = np.random.default_rng(0)
    with av.open(str(DATA / "sample.mp4"), "w") as container:
        stream = container.add_stream("libx264", RATE, {"crf": "17", "preset": "slow"}, width=WIDTH, height=HEIGHT)
        for frame in range(FRAMES):
            colours, cover = objects(frame)
            picture = true_background(photograph, frame) * (1 - cover) + colours * light(frame)
            picture = np.rint(picture + noise.normal(0, 2, picture.shape)).clip(0, 255).astype(np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode(None))


def write_picture() -> None:
    import rpca_app

    panel = rpca_app.separate(DATA / "sample.mp4", outputs=["panel"]).panel[80]
    cv2.imwrite(str(ROOT / "docs/pictures/sample.jpg"), panel[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 90])


if __name__ == "__main__":
    write_sample()
    write_picture()
