"""Each format is written by its own library."""

import h5py
import numpy as np
import pydicom
import pytest
from astropy.io import fits
from pydicom import examples
from scipy import io
from stacks import frames_of

from rpca_app import InputError, separate
from rpca_app.media.inputs import open_source
from rpca_app.media.pictures import containers

STACK = np.random.default_rng(0).integers(100, 40_000, (14, 20, 30), dtype=np.uint16)


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, compression="gzip")


def matlab_hdf5(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({name: array.T for name, array in arrays.items()})


WRITERS = {
    "a.npz": np.savez,
    "b.npz": np.savez_compressed,
    "fortran.npz": lambda path, **arrays: np.savez(
        path, **{name: np.asfortranarray(each) for name, each in arrays.items()}
    ),
    "a.h5": hdf5,
    "a.mat": lambda path, **arrays: io.savemat(path, {name: np.moveaxis(each, 0, -1) for name, each in arrays.items()}),
    "b.mat": lambda path, **arrays: matlab_hdf5(
        path, **{name: np.moveaxis(each, 0, -1) for name, each in arrays.items()}
    ),
    "a.fits": lambda path, **arrays: fits.HDUList(
        [fits.PrimaryHDU(), *(fits.ImageHDU(each, name=name) for name, each in arrays.items())]
    ).writeto(path, overwrite=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_stack_is_found_and_several_are_named(name, tmp_path):
    WRITERS[name](tmp_path / name, MOVIE=STACK, TIMES=np.arange(14.0))
    np.testing.assert_array_equal(frames_of(tmp_path / name), STACK, strict=True)
    WRITERS[name](tmp_path / name, MOVIE=STACK, OTHER=STACK[:5] / 2)
    with pytest.raises(InputError, match=r"MOVIE \(14x20x30\), OTHER \(5x20x30\); choose one with --variable"):
        separate(tmp_path / name)
    np.testing.assert_array_equal(frames_of(tmp_path / name, variable="OTHER"), STACK[:5] / 2)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:700])
    with pytest.raises(InputError, match=name):
        separate(tmp_path / name, variable="MOVIE")


def test_a_dicom_cine_is_read_whole_with_its_times_and_without_its_patient(tmp_path):
    cine = pydicom.dcmread(examples.get_path("ybr_color"))
    cine.PatientID = "ID-OF-THE-PATIENT"  # its own is three digits, which a time can spell by chance
    path = tmp_path / "cine.dcm"
    cine.save_as(path)
    np.testing.assert_array_equal(frames_of(path), cine.pixel_array)
    report = separate(path, tmp_path / "out", outputs=[], end=12).report
    assert report["duration"] == pytest.approx(12 * cine.FrameTime / 1000)
    assert cine.PatientID not in (tmp_path / "out/report.json").read_text()


def test_packed_values_are_unpacked_and_their_missing_ones_are_missing(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["t"] = np.where(STACK > 39_000, 65535, STACK)
        file["t"].attrs.update({"scale_factor": 0.01, "add_offset": -40.0, "_FillValue": np.uint16(65535)})
    known = STACK <= 39_000
    np.testing.assert_allclose(frames_of(tmp_path / "a.nc")[known], (STACK / 100 - 40)[known], atol=1e-4)
    np.testing.assert_array_equal(next(open_source(tmp_path / "a.nc", 25).frames()).missing, ~known[0])


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    hdf5(tmp_path / "a.h5", movie=STACK)
    monkeypatch.setattr(containers, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"a\.h5: to read HDF5, install .*formats"):
        separate(tmp_path / "a.h5")
