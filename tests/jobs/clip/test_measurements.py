import numpy as np
import pytest
import tifffile
from footage import rms
from stacks import NOISE, breathing_tissue, flashing_cells

from rpca_app import InputError, separate

PARTS = ["background", "sparse", "noise"]
STACK, FLASHES = flashing_cells()
PEAKS = FLASHES > 200


@pytest.mark.parametrize(
    ("kind", "unit", "offset"), [("uint16", 1, 0), ("int32", 1, -(10**9)), ("float64", 1, 1e12), ("float32", 1e-20, 0)]
)
def test_the_parts_add_up_and_the_peaks_keep_their_height_in_any_unit(kind, unit, offset):
    stack = (STACK * unit + offset).astype(kind)
    result = separate(stack, outputs=[*PARTS, "mask"])
    np.testing.assert_allclose(
        result.background + result.sparse.astype(float) + result.noise, stack, rtol=0, atol=1e-3 * unit
    )
    assert result.sparse[PEAKS].sum() / unit == pytest.approx(FLASHES[PEAKS].sum(), rel=0.08)
    assert np.mean(result.sparse[FLASHES < 1] != 0) < 0.005
    assert np.std(result.noise / unit) == pytest.approx(NOISE, rel=0.08)
    assert np.mean(result.mask[PEAKS] > 0) > 0.8 > 0.01 > np.mean(result.mask[FLASHES < 1] > 0)
    assert result.report["warnings"] == []


def test_a_tiff_adds_up_in_floats_and_a_narrower_format_says_its_offset(tmp_path):
    stack = STACK[:40].astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", stack)
    assert separate(tmp_path / "a.tif", tmp_path / "all", outputs=PARTS).report["sparse_offset"] == 0
    background, sparse, noise = (tifffile.imread(tmp_path / "all" / f"{name}.tiff") for name in PARTS)
    np.testing.assert_array_equal(background + sparse + noise, stack)
    offset = separate(tmp_path / "a.tif", tmp_path / "one", outputs=["sparse"]).report["sparse_offset"]
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "one" / "sparse.tiff"), (sparse + offset).astype(np.uint16)
    )


@pytest.mark.parametrize("refit", [False, True])
def test_nan_is_missing(refit):
    stack, tissue = breathing_tissue() if refit else (STACK.astype(np.float32), STACK - FLASHES)
    stack[::2, :30], stack[7], stack[:, -1] = np.nan, np.nan, np.nan
    result = separate(stack, outputs=PARTS, refit=refit)
    known = ~np.isnan(stack)
    np.testing.assert_allclose((result.background + result.sparse + result.noise)[known], stack[known], atol=1e-2)
    assert not result.sparse[~known].any()
    assert rms(result.background[::2, :30], tissue[::2, :30]) < (2 if refit else 1.3 * NOISE)


def test_the_refit_finds_the_rank_and_the_noise_and_the_default_fit_names_it():
    stack, tissue = breathing_tissue()
    result = separate(stack, outputs=PARTS, refit=True)
    (solve,) = result.report["solves"]
    assert (solve["rank"], solve["noise_level"], result.report["warnings"]) == (3, pytest.approx(2, rel=0.05), [])
    assert rms(result.background, tissue) < 0.6
    assert np.median(result.sparse[:, 40].max(axis=1)) == pytest.approx(60, abs=2)
    assert any("--refit" in warning for warning in separate(stack, outputs=[]).report["warnings"])


def test_the_refit_says_which_solver_options_it_does_not_use():
    (warning,) = separate(breathing_tissue()[0], outputs=[], refit=True, delta=3, tol=0.01).report["warnings"]
    assert warning.endswith("did not use --delta")


def test_complex_samples_are_refused_with_a_way_out():
    with pytest.raises(InputError, match=r"complex.*side by side.*--refit"):
        separate(np.ones((9, 8, 8), np.complex64))


@pytest.mark.parametrize("axes", ["TZCYX", "TYX", "CTYX"])
def test_channels_and_depths_are_separated_alone_and_keep_their_axes(axes, tmp_path):
    sizes = {"T": 24, "Z": 2, "C": 2, "Y": 40, "X": 48}
    shape, rng = [sizes[axis] for axis in axes], np.random.default_rng(0)
    scene = rng.uniform(500, 3000, [1 if axis == "T" else sizes[axis] for axis in axes])
    stack = np.rint(scene + rng.normal(0, 10, shape)).astype(np.uint16)
    for frame in range(12, 24):
        stack[
            (*({"T": frame}.get(axis, 1) for axis in axes[:-2]), slice(16, 26), slice(3 * frame - 36, 3 * frame - 26))
        ] = 4000
    if is_ome := axes == "CTYX":
        facts = {"TimeIncrement": 500, "TimeIncrementUnit": "ms", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
        tifffile.imwrite(
            tmp_path / "a.tif", stack, ome=True, metadata={"axes": axes, "Channel": {"Name": ["α", "b"]}, **facts}
        )
    else:
        facts = {"axes": axes, "finterval": 0.5, "unit": "um", "spacing": 3}
        tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=(4, 4), metadata=facts)
    report = separate(tmp_path / "a.tif", tmp_path / "out", outputs=PARTS).report
    (event,) = report["events"]
    assert (event["start"], report["duration"], event.get("channel", 2), report["warnings"]) == (6, 12, 2, [])
    parts = []
    for name in PARTS:
        with tifffile.TiffFile(tmp_path / "out" / f"{name}.tiff") as file:
            parts.append(file.asarray())
            assert (file.series[0].axes, file.pages[0].resolution) == (axes, (4, 4))
            if is_ome:
                pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
                assert (pixels["TimeIncrement"], pixels["PhysicalSizeX"], pixels["Channel"][0]["Name"]) == (
                    0.5,
                    0.25,
                    "α",
                )
            else:
                assert [file.imagej_metadata[key] for key in ("finterval", "unit", "spacing")] == [0.5, "um", 3]
    assert rms(parts[0], scene) < 5
    np.testing.assert_array_equal(sum(parts), stack)
    np.testing.assert_array_equal(separate(tmp_path / "a.tif", outputs=["sparse"]).sparse, parts[1])
