"""The built-in models with registers, against the whole-picture models and plain references."""

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.catalog.wavelet.streams import StreamDesign


def in_raster_blocks(pictures):
    count, height, width = pictures.shape
    return pictures.reshape(count, height // 2, 2, width // 2, 2).swapaxes(2, 3).reshape(-1, 2, 2)


def in_band_blocks(mosaics):
    count, height, width = mosaics.shape
    return mosaics.reshape(count, 2, height // 2, 2, width // 2).transpose(0, 2, 4, 1, 3).reshape(-1, 2, 2)


def streamed(model, blocks, lag):
    (port,) = model.inputs.keys() - {"restart"}
    values, filled = model.run({port: np.concatenate([blocks, np.ones((lag, 2, 2), int)])}).values()
    assert not values[:lag].any()
    assert filled.tolist() == [0] * lag + [1] * len(blocks)
    return values[lag:]


@pytest.mark.parametrize("shape", [(2, 2), (2, 6), (4, 2), (6, 4), (12, 14)])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"first": "rows", "depth": 12},
        {"wavelet": "9/7"},
        {"wavelet": "9/7", "first": "rows", "scale_at": "level", "round": "floor"},
    ],
    ids=str,
)
def test_a_stream_of_pictures_equals_the_whole_tiles_both_ways(shape, parameters):
    lag = StreamDesign(shape=shape, **parameters).lag
    random = np.random.default_rng(1)
    for direction, arrange_in, arrange_out in (
        ("forward", in_raster_blocks, in_band_blocks),
        ("inverse", in_band_blocks, in_raster_blocks),
    ):
        tile = hw.build(f"dwt.{direction}", shape=shape, levels=1, **parameters)
        stream = hw.build(f"dwt.{direction}_stream", shape=shape, **parameters)
        (port,) = tile.inputs.values()
        low, high = port.range
        pictures = np.r_[random.integers(low // 4, high // 4, (3, *shape)), random.choice([low, high], (3, *shape))]
        (expected,) = tile.run({port.name: pictures}).values()
        assert np.array_equal(streamed(stream, arrange_in(pictures), lag), arrange_out(expected))


@pytest.mark.parametrize(("wavelet", "lines"), [("5/3", 3), ("9/7", 5)])
def test_the_width_of_each_line_buffer_is_decided(wavelet, lines):
    model = hw.build("dwt.forward_stream", wavelet=wavelet, shape=(32, 64))
    buffers = [name for name, register in model.netlist.registers.items() if register.delay == 32]
    result = hw.widths(model)
    assert result.passed
    assert len(buffers) == lines
    for name in buffers:
        assert result.signals[name].bits == (model.signals[name].format.width,) * 2, name


@pytest.mark.parametrize("name", ["dwt.inverse_stream", "jpeg.dc_predict"])
def test_nothing_can_overflow(name):
    assert hw.widths(name).passed


def test_an_image_gives_a_stream_its_pictures_and_the_inverse_gives_them_back(tmp_path):
    image = np.random.default_rng(4).integers(0, 256, (16, 32), np.uint8)
    hw.vectors("dwt.inverse_stream", tmp_path, images=[image], corners=0, count=0, aim=False, bare=True)
    lag, samples = StreamDesign().lag, hw.read_pack(tmp_path)["samples"]
    assert np.array_equal(samples[lag:] + 128, in_raster_blocks(np.stack(np.hsplit(image, 2)))[:-lag])


def test_a_stream_refuses_an_odd_length():
    with pytest.raises(hw.HwmodelError, match="both lengths must be even"):
        hw.build("dwt.forward_stream", shape=(4, 5))


def test_the_dc_predictor_gives_the_differences_that_the_entropy_coder_codes():
    dc = np.random.default_rng(2).integers(-1024, 1024, 40)
    component = np.resize([0, 0, 1, 2], 40)
    ours = hw.build("jpeg.dc_predict").run({"dc": dc, "component": component, "restart": np.arange(40) == 20})
    blocks = np.pad(dc[:, None], ((0, 0), (0, 63))).reshape(2, -1, 64)
    symbols = hw.build("jpeg.symbols").run({"zigzag": list(blocks), "component": list(component.reshape(2, -1))})
    size, amplitude = (np.concatenate(list(symbols[name]))[::2] for name in ("size", "amplitude"))
    coded = np.where(amplitude >= 2.0 ** (size - 1), amplitude, amplitude + 1 - 2**size)  # T.81, F.2.2.1.
    assert ours["difference"].tolist() == coded.tolist()


@pytest.mark.parametrize("shape", [(5, 2), (7, 9)])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"bits": 3, "error_frac": 0},
        {"depth": 10, "error_bits": 9},
        {"palette": "200;10;90"},
        {"palette": "0,0,0;255,0,0;20,200,255"},
    ],
    ids=str,
)
def test_dithering_as_a_netlist_equals_the_loop(shape, parameters):
    loop = hw.build("image.dither", shape=shape, **parameters)
    port = loop.inputs["pixels"]
    pictures = np.random.default_rng(3).integers(0, port.range[1] + 1, (6, *port.shape))
    pixels = pictures.reshape(-1, *port.shape[2:])
    restart = np.arange(len(pixels)) % np.prod(shape) == 0
    ours = hw.build("image.dither_stream", width=shape[1], **parameters).run({"pixels": pixels, "restart": restart})
    for name, expected in loop.run({"pixels": pictures}).items():
        assert np.array_equal(ours[name].reshape(expected.shape), expected), name


@pytest.mark.parametrize(("bits", "error_bits"), [(1, 12), (2, 11)])
def test_the_error_of_dithering_is_proved_to_stay_within_half_a_step(bits, error_bits):
    assert hw.widths(hw.build("image.dither_stream", bits=bits)).signals["errors"].bits == (error_bits, error_bits)
