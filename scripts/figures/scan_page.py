"""Make the README's picture of a scan's page, from a night that is drawn here. Needs Chromium.

    python -m scripts.figures.scan_page [KEEP]

KEEP is a folder to leave the night and its results in.
"""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/support"))
from browser import open_browser, set_size  # noqa: E402
from drawn import van, walking  # noqa: E402
from night import named, record  # noqa: E402

WALLS = {"door": (150, 105, 90), "drive": (170, 170, 160), "garden": (120, 100, 70)}
GROUNDS = {"door": (140, 138, 130), "drive": (105, 108, 115), "garden": (85, 130, 75)}
COATS = [(40, 60, 170), (190, 50, 40), (230, 170, 30), (110, 40, 150)]
FIRST_START = -115 * 60  # seconds from midnight
LENGTH = 40  # seconds of each recording
VISITS = {"door": (14, 30, 6, 22), "drive": (5, 18, 27, 9), "garden": (29, 8, 16, 31)}  # seconds into each recording


def scene_of(camera: str) -> np.ndarray:
    rng = np.random.default_rng(len(camera))
    scene = np.empty((180, 240, 3), np.float32)
    scene[:95], scene[95:] = WALLS[camera], GROUNDS[camera]
    for top in range(0, 95, 8):
        for left in range(-(top % 16), 240, 16):
            scene[top : min(top + 7, 95), max(left, 0) : left + 15] += rng.uniform(4, 26)
    for left in rng.choice([20, 75, 130, 185], 2, replace=False).tolist():
        cv2.rectangle(scene, (left, 22), (left + 34, 60), (225, 225, 215), -1)
        cv2.rectangle(scene, (left + 3, 25), (left + 31, 57), (60, 80, 105), -1)
    return scene + cv2.GaussianBlur(rng.normal(0, 14, (180, 240)), (0, 0), 1)[..., None]


def write_night(folder: Path) -> None:
    for camera, visits in VISITS.items():
        scene = scene_of(camera)
        for number, visit in enumerate(visits):
            start = FIRST_START + LENGTH * number

            def draw(moment: float, scene=scene, number=number, begins=start + visit, camera=camera) -> np.ndarray:
                times = [begins, begins + 3 + number]
                if camera == "drive" and number % 3 == 0:
                    return van(scene, np.interp(moment, times, [-62, 242]))
                coat = COATS[(number + len(camera)) % 4]
                return walking(scene, moment, times, [8, 232][:: (-1) ** number], coat=coat, size=1.4)

            record(folder / camera / f"{named(start)}.mp4", draw, start, LENGTH)


def main(folder: Path) -> None:
    write_night(folder / "night")
    subprocess.run([sys.executable, "-m", "rpca_app", "scan", "night"], cwd=folder, check=True)
    with open_browser() as browser:
        set_size(browser, 1280, 720)
        browser.get((folder / "night_scan" / "index.html").as_uri())
        browser.find_elements("class name", "event")[1].click()
        time.sleep(3.5)
        browser.execute_script("player.pause(); scrollTo(0, 0)")
        Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB").save(
            ROOT / "docs/pictures/scan.jpg", quality=85
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())
