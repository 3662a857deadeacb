"""The kinds of place that a fixed camera is drawn in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from scripts.drawing import clutter
from scripts.drawing.shapes import block, boat, bush, flier, jumble, rounded, vehicle
from scripts.drawing.textures import empty_scene, plain_scene, speckled_scene


@dataclass(frozen=True, eq=False)
class Setting:
    """A kind of place. Each mapping gives chances, and a key of None stands for the usual mix."""

    sizes: tuple[float, float]  # of its figures, in pixels
    shapes: Mapping = field(default_factory=lambda: {None: 1})
    colourings: Mapping = field(default_factory=lambda: {None: 1})
    ground: Callable = empty_scene
    weather: Mapping = field(default_factory=dict)  # or water, of which a scene is then sure to have one kind
    behind: Mapping = field(default_factory=dict)  # clutter beside the usual
    in_front: Mapping = field(default_factory=dict)
    specks: Mapping = field(default_factory=clutter.SPECKS.copy)  # which count when each frame is judged alone
    paces: tuple[float, float] = (0.015, 0.4)  # of its figures, in about their own sizes a frame
    traffic: tuple[float, float] | None = None  # how busy its sample frames are, against those that are learned from
    has_crowds: bool = True  # small figures come in numbers
    is_thermal: bool = False


USUAL = Setting(sizes=(7, 200), colourings={"faint": 0.05, None: 0.95})
THERMAL = Setting(sizes=(10, 120), is_thermal=True)
ROUGH = Setting(
    sizes=(16, 80),
    shapes={boat: 0.2, flier: 0.2, jumble: 0.12, None: 0.48},
    colourings={"standing out": 0.65, None: 0.35},
    weather=clutter.ROUGH,
)
GLITTERING = Setting(
    sizes=(18, 50),
    shapes={boat: 0.35, flier: 0.3, None: 0.35},
    colourings={"standing out": 0.9, None: 0.1},
    weather={clutter.glitter: 1},
)
# Many figures in these two are as dark as their shadows.
CLOSE = Setting(
    sizes=(65, 170), shapes={vehicle: 0.45, None: 0.55}, colourings={"black": 0.35, "dark": 0.15, None: 0.5}
)
ROAD = Setting(
    sizes=(55, 130),
    shapes={vehicle: 0.6, None: 0.4},
    colourings={"black": 0.4, "dark": 0.15, None: 0.45},
    in_front={clutter.shake_blur: 0.6},
    traffic=(0.3, 0.9),
)
# A round, soft-edged figure is much like a pool of light or its negative, a pale one like glitter or foam, and one that
# is all fine detail like leaves in the wind.
BLURRED = Setting(
    sizes=(60, 190),
    shapes={rounded: 0.5, vehicle: 0.2, None: 0.3},
    colourings={"black": 0.4, "dark": 0.1, None: 0.5},
    in_front={clutter.defocus: 0.7, clutter.shake_blur: 0.5},
    traffic=(0.1, 0.6),
)
BLURRED_ON_PLAIN = replace(BLURRED, ground=plain_scene)
PALE_ON_GLITTER = replace(GLITTERING, colourings={"pale": 0.6, "standing out": 0.4})
LEAFY = Setting(
    sizes=(120, 240), shapes={bush: 0.5, None: 0.5}, colourings={"black": 0.4, "own": 0.6}, traffic=(0.2, 0.7)
)
SPECKLED = Setting(
    sizes=(12, 70), shapes={block: 0.4, None: 0.6}, colourings={"plain": 0.7, None: 0.3}, ground=speckled_scene
)
INDOORS = Setting(sizes=(25, 150), ground=plain_scene, in_front={clutter.passing_shade: 1})
YARD = Setting(sizes=(25, 90), shapes={block: 0.7, vehicle: 0.3}, colourings={"pale": 0.55, None: 0.45})
DAPPLED = Setting(sizes=(15, 100), behind={clutter.leaf_shadows: 1})
DISTANT = Setting(
    sizes=(3, 7),
    shapes={block: 0.6, None: 0.4},
    colourings={"standing out": 0.5, "one colour": 0.2, None: 0.3},
    has_crowds=False,
)
DARTING = replace(DISTANT, sizes=(2.5, 4.5), paces=(0.15, 1.2), specks={})
RAINY = replace(USUAL, specks={clutter.streaks: 1})
