import imagecodecs
import numpy as np
import pytest

from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image
from hwmodel.images.read import read_image
from hwmodel.images.write import write_image
from tests.images.samples import flat, noise


@pytest.mark.lowest_versions
@pytest.mark.parametrize("suffix", [".png", ".TIF", ".bmp", ".pnm", ".npy"])
@pytest.mark.parametrize("channels", [1, 3])
def test_samples_come_back_and_a_lost_maxval_is_noted(tmp_path, suffix, channels):
    path = tmp_path / f"out{suffix}"
    for maxval in (1, 3, 7, 15, 200, 255) + (() if suffix == ".bmp" else (1000, 1023, 4095, 65535)):
        for size in ((1, 1), (3, 3), (5, 7)):
            samples = noise(maxval, channels, *size)
            notes, back = write_image(path, Image.of(samples, maxval)), read_image(path)
            assert back.samples.tolist() == samples.tolist()
            assert len(notes) == (back.maxval != maxval), maxval


@pytest.mark.parametrize(("suffix", "decode"), [(".png", imagecodecs.png_decode), (".tif", imagecodecs.tiff_decode)])
def test_libpng_and_libtiff_read_all_16_bits(tmp_path, suffix, decode):
    for samples in (noise(65535), noise(65535, 3)):
        write_image(tmp_path / f"out{suffix}", Image.of(samples, 65535))
        assert np.array_equal(decode((tmp_path / f"out{suffix}").read_bytes()), flat(samples))


def test_a_deep_pgm_has_its_maxval_and_the_high_byte_first(tmp_path):
    write_image(tmp_path / "out.pgm", Image.of(np.array([[1, 1000]]), 1000))
    assert (tmp_path / "out.pgm").read_bytes() == b"P5\n2 1\n1000\n\x00\x01\x03\xe8"


@pytest.mark.parametrize(
    ("name", "cure"), [("a.bmp", "write .png or .pnm"), ("a.pgm", "write .ppm instead"), ("a.jpg", "must end in .png")]
)
def test_a_format_that_cannot_hold_the_image_leaves_the_old_file(tmp_path, name, cure):
    (tmp_path / name).write_bytes(b"old")
    with pytest.raises(HwmodelError, match=f"{name}: .*{cure}"):
        write_image(tmp_path / name, Image.of(noise(1023, 3), 1023))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
