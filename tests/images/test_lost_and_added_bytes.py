"""Files that lost or gained bytes, in the formats that have no checksum."""

import pytest

from hwmodel.codecs import jpeg
from hwmodel.errors import HwmodelError
from tests.images.samples import bmp_file, noise, pillow_file

RGB = noise(255, 3, 17, 24)


@pytest.mark.parametrize("options", [{}, {"restart_marker_blocks": 1}, {"progressive": True}], ids=str)
def test_a_jpeg_that_lost_the_end_of_a_scan_is_refused(read, options):
    data = pillow_file(RGB, "JPEG", **options)
    first = data.rindex(b"\xff\xda") + 14
    at_restarts = [at for at in range(first, len(data) - 2) if data[at] == 255 and data[at + 1]]
    for length in [*range(first, len(data) - 8, 23), *at_restarts]:
        for ending in b"\xff\xd9", b"", bytes(900):
            with pytest.raises(HwmodelError, match="cut short"):
                read(data[:length] + ending)


@pytest.mark.parametrize("ending", [b"\0\0\0\xff\xd9", b"\xff\xff\xd9\0\0", b"", bytes(40), b"\xff" * 5], ids=bytes.hex)
def test_padding_is_accepted_and_a_missing_end_marker_is_a_note(read, ending):
    whole = pillow_file(RGB, "JPEG")
    notes = () if b"\xd9" in ending else ("the end marker is missing, but all samples are there",)
    for image in read(whole[:-2] + ending), jpeg.decode(whole[:-2] + ending, {}):
        assert (image.samples.tolist(), image.notes) == (read(whole).samples.tolist(), notes)


def test_the_decoder_refuses_spare_data_that_is_not_padding():
    with pytest.raises(HwmodelError, match="data is left over"):
        jpeg.decode(pillow_file(RGB, "JPEG")[:-2] + b"\x12\xff\xd9", {})


def test_a_bmp_whose_header_text_mode_changed_is_refused(read):
    with pytest.raises(HwmodelError, match=r"written in text mode: .* first at byte 18"):
        read(bmp_file(10, 24, [], [bytes(30)]).replace(b"\n", b"\r\n"))


def test_spare_bytes_after_a_bmp_are_only_a_note(read):
    image = read(bmp_file(1, 24, [], [b"\r\n\3"]) + bytes(2))
    assert image.samples.tolist() == [[[3, 10, 13]]]
    assert "2 bytes longer than its header says" in image.notes[0]
