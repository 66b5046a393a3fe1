"""Part 1's options, in both directions against OpenJPEG."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.catalog.jpeg2000 import styles
from hwmodel.codecs import jpeg2000
from hwmodel.codecs.jpeg2000.header import ORDERS
from hwmodel.images.image import Image
from tests.codecs import codestreams
from tests.codecs.codestreams import COD, PPM, PPT, SIZ, Codestream
from tests.codecs.openjpeg import picture, read_pgx, same

SOME = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
# A few shapes, since each new one takes a wavelet model of its own.
IMAGES = st.sampled_from([(21, 34, 3, 8), (21, 34, 1, 16), (40, 17, 3, 12)]).map(lambda shape: picture(*shape))
BLOCKS = st.tuples(*[st.sampled_from([4, 8, 16, 64])] * 2)
PRECINCTS = st.tuples(*[st.sampled_from([2, 4, 8, 32])] * 2)


@st.composite
def lossless_options(draw):
    levels, order = draw(st.sampled_from([0, 2, 3])), draw(st.sampled_from(ORDERS))
    flags = [f"-n {levels + 1}", f"-M {draw(st.integers(0, 63))}", f"-p {order}"]
    if order.endswith("CP") or order == "RPCL":  # In the other orders, OpenJPEG cannot read its own tile-parts.
        flags.append(draw(st.sampled_from(["", "-TP R"])))
    flags.append("-b {},{}".format(*draw(BLOCKS)))
    if draw(st.booleans()):
        flags.append("-c " + ",".join("[{},{}]".format(*draw(PRECINCTS)) for _ in range(levels + 1)))
    flags.append(draw(st.sampled_from(["", "-t 16,24", "-d 3,5", "-d 40000,7 -T 39992,0 -t 32,32"])))
    flags.append(draw(st.sampled_from(["", "-r 20,5,1", "-r 9,7,5,3,1"])))
    flags += draw(st.lists(st.sampled_from(["-SOP", "-EPH", "-PLT", "-TLM", "-mct 0"]), unique=True))
    return " ".join(flags)


@SOME
@given(IMAGES, lossless_options())
def test_we_decode_openjpegs_lossless_files_exactly(openjpeg, image, flags):
    try:
        data = openjpeg.encode(image, flags)
        is_lossless = same(openjpeg.decode(data), image)
    except subprocess.CalledProcessError:
        is_lossless = False
    assume(is_lossless)  # With tiny precincts, OpenJPEG can run out of room.
    assert same(jpeg2000.decode(data, {}), image)


@st.composite
def our_settings(draw):
    levels = draw(st.sampled_from([0, 2, 3]))
    return {
        "levels": levels,
        "style": styles.names_of(draw(st.integers(0, 63))),
        "progression": draw(st.sampled_from(ORDERS)),
        "block": draw(BLOCKS),
        "precincts": draw(st.just("32768x32768") | st.lists(PRECINCTS, min_size=1, max_size=levels + 1).map(np.ravel)),
        "tile": draw(st.sampled_from(["64x64", "24x16"])),
    }


@SOME
@given(IMAGES, our_settings())
def test_openjpeg_decodes_our_lossless_files_exactly(openjpeg, image, parameters):
    data = jpeg2000.encode(image, parameters)
    assert same(openjpeg.decode(data), image)
    assert same(jpeg2000.decode(data, {}), image)


def test_in_every_style_our_packets_are_openjpegs_byte_for_byte(openjpeg):
    image = picture(21, 34, 1, 16)
    for style in range(64):
        ours = jpeg2000.encode(image, {"levels": 2, "block": "8x16", "style": styles.names_of(style)})
        theirs = openjpeg.encode(image, f"-n 3 -b 16,8 -M {style}")
        assert Codestream.of(ours).parts[0].data == Codestream.of(theirs).parts[0].data, style


@pytest.mark.parametrize("style", ["bypass", "reset,terminate,causal", "bypass,terminate,predictable,segmentation"])
def test_blocks_that_are_cut_short_decode_alike_in_any_style(openjpeg, style):
    image = picture(21, 34, 3, 8)
    for rate in (4, 12, 18):
        data = jpeg2000.encode(image, {"levels": 2, "rate": rate, "style": style, "precincts": "16x16"})
        assert 0.9 * rate < 8 * len(data) / (21 * 34) <= rate
        assert np.abs(jpeg2000.decode(data, {}).samples.astype(int) - openjpeg.decode(data).samples).max() <= 1


@pytest.mark.parametrize("depth", [8, 16])
def test_ringing_is_not_clamped_before_the_colour_transform(openjpeg, depth):
    extremes = Image.of(np.random.default_rng(0).choice([0, 2**depth - 1], (21, 34, 3)), 2**depth - 1)
    for ratio in (4, 10, 20):
        data = openjpeg.encode(extremes, f"-n 3 -r {ratio * depth // 8}")
        assert same(jpeg2000.decode(data, {}), openjpeg.decode(data))


def test_changes_of_order_that_leave_packets_out_get_a_note():
    stream = Codestream.of(jpeg2000.encode(picture(21, 34, 1), {"levels": 2}))
    stream.segments.append((codestreams.POC, bytes([0, 0, 0, 1, 2, 1, 0])))
    assert "leave out some packets" in jpeg2000.decode(bytes(stream), {}).notes[0]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("depth", "sign"), [(7, "s"), (12, "s"), (8, "u")])
def test_signed_and_subsampled_components_of_any_number(openjpeg, cli, order, depth, sign):
    samplings, kind = [(2, 1), (1, 1), (3, 2), (1, 4)], f">{'i' if sign == 's' else 'u'}{1 if depth <= 8 else 2}"
    low = -(1 << depth - 1) if sign == "s" else 0
    random = np.random.default_rng(depth)
    planes = [random.integers(low, low + (1 << depth), (24 // down, 24 // across)) for across, down in samplings]
    layout = f"-F 24,24,4,{depth},{sign}@" + ":".join(f"{across}x{down}" for across, down in samplings)
    raw = b"".join(plane.astype(kind).tobytes() for plane in planes)
    file = openjpeg.run("opj_compress", "in.raw", raw, "x.j2k", f"{layout} -n 2 -mct 0 -p {order} -c [8,8],[4,2]")
    assert cli("decode", file, "x.pgx").stderr == "note: x.pgx: the components are in x_0.pgx to x_3.pgx\n"
    assert all(np.array_equal(read_pgx(Path(f"x_{index}.pgx")), plane) for index, plane in enumerate(planes))


def test_an_image_repeats_subsampled_components_and_shifts_signed_ones(openjpeg):
    raw = bytes([0x80, 0xFF, 0, 0x7F] * 4 + [1, 2, 3, 4] * 2)
    file = openjpeg.run("opj_compress", "in.raw", raw, "x.jp2", "-F 4,4,3,8,s@1x1:2x2:4x1 -n 1 -mct 0")
    image = jpeg2000.decode(file.read_bytes().replace(b"colr\1\0\0\0\0\0\x12", b"colr\1\0\0\0\0\0\x10"), {})  # As RGB.
    assert image.components[0].samples[0].tolist() == [-128, -1, 0, 127]
    assert image.samples[2].T.tolist() == [[0, 127, 128, 255], [131, 131, 132, 132], [131] * 4]
    assert "added to the signed samples" in image.notes[0]


def decoded_as_by_openjpeg(openjpeg, data, tolerance=0):
    ours = [component.samples.astype(int) for component in jpeg2000.decode(data, {}).components]
    theirs = openjpeg.components(data, len(ours))
    assert max(np.abs(a - b).max() for a, b in zip(ours, theirs, strict=True)) <= tolerance
    return np.dstack(ours)


@pytest.mark.parametrize("marker", [PPM, PPT])
def test_packed_headers(openjpeg, marker):
    image = picture(21, 34)
    data = openjpeg.encode(image, "-n 3 -t 16,24 -r 9,1 -SOP -EPH")
    packed = codestreams.with_packed_headers(data, marker)
    assert np.array_equal(decoded_as_by_openjpeg(openjpeg, packed), image.samples)


@pytest.mark.parametrize(("flags", "tolerance"), [("-n 1 -M 5 -mct 0 -p RPCL -r 9,1", 0), ("-n 3 -I", 1)])
def test_settings_for_one_tile(openjpeg, flags, tolerance):
    image = picture(21, 34)
    first, second = (openjpeg.encode(image, f"-t 16,24 {own}") for own in ("-n 3", flags))
    samples = decoded_as_by_openjpeg(openjpeg, codestreams.with_tiles_from(first, second), tolerance)
    assert np.abs(samples - image.samples).max() <= 3 * tolerance


@pytest.mark.parametrize("in_tile", [False, True])
def test_settings_for_one_component(openjpeg, in_tile):
    jobs = [(8, "-n 3"), (12, "-n 1 -M 47 -b 4,8"), (8, "-n 3 -I -c [8,8],[8,8],[8,8]")]
    greys = [openjpeg.encode(picture(21, 34, 1, depth), f"-p CPRL {flags}") for depth, flags in jobs]
    samples = decoded_as_by_openjpeg(openjpeg, codestreams.of_components(greys, in_tile), 1)
    assert np.array_equal(samples[..., 1:2], picture(21, 34, 1, 12).samples)


@pytest.mark.parametrize("in_tile", [False, True])
def test_changes_of_order(openjpeg, in_tile):
    image = picture(21, 34, 1)
    data = codestreams.with_changes_of_order(openjpeg.encode(image, "-n 3 -r 9,4,1 -SOP"), 3, 3, in_tile)
    assert np.array_equal(decoded_as_by_openjpeg(openjpeg, data), image.samples)


@pytest.mark.parametrize(("flags", "tolerance"), [("-n 3", 0), ("-n 3 -r 4", 0), ("-n 3 -I", 1)])
def test_a_region_of_interest(openjpeg, flags, tolerance):
    plain = openjpeg.encode(picture(21, 34, 1), flags)
    samples = decoded_as_by_openjpeg(openjpeg, codestreams.as_region_of_interest(plain, 11), tolerance)
    assert np.array_equal(samples, jpeg2000.decode(plain, {}).samples)
    background = openjpeg.encode(picture(21, 34, 1), f"{flags} -ROI c=0,U=15")
    decoded_as_by_openjpeg(openjpeg, background, tolerance)


@pytest.mark.parametrize(
    ("marker", "place", "value", "name"),
    [
        (SIZ, 0, 0x80, "an extension of Part 1"),
        (SIZ, 36, 16, "a depth over 16"),
        (COD, 5, 9, "more than 8 levels"),
        (COD, 8, 0x40, "high-throughput coding"),
    ],
)
def test_an_option_that_we_lack_is_refused_by_name(marker, place, value, name):
    stream = Codestream.of(jpeg2000.encode(picture(4, 4, 1), {"levels": 0}))
    stream[marker] = stream[marker][:place] + bytes([value]) + stream[marker][place + 1 :]
    with pytest.raises(hw.HwmodelError, match=f"{name} is not supported"):
        jpeg2000.decode(bytes(stream), {})


def test_a_wrong_segmentation_symbol_is_an_error():
    data = bytearray(jpeg2000.encode(picture(8, 8, 1), {"levels": 0, "style": "segmentation"}))
    data[-30] ^= 0x10
    with pytest.raises(hw.HwmodelError, match="tile 0: corrupt: a code block's segmentation symbol is wrong"):
        jpeg2000.decode(bytes(data), {})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"precincts": "24x32"}, "whose sides are powers of two"),
        ({"precincts": "8x8,8x8,8x8", "levels": 1}, "takes 1 to 2 sizes"),
        ({"style": "lazy"}, "each one of bypass, reset, terminate, causal, predictable, segmentation"),
    ],
)
def test_a_wrong_setting_is_refused(parameters, message):
    with pytest.raises(hw.HwmodelError, match=message):
        jpeg2000.encode(picture(4, 4), parameters)
