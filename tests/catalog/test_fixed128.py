import etcpak
import numpy as np
import pytest
import texture2ddecoder
from hypothesis import given
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.catalog.st.fixed128 import decode128, encode128
from hwmodel.images.read import read_image
from hwmodel.images.tiles import to_blocks
from tests.reference import fixed128 as reference

COLOUR = st.tuples(*[st.integers(0, 255)] * 3)


@pytest.fixture(scope="module")
def encoder():
    return hw.build(encode128)


@pytest.fixture(scope="module")
def decoder():
    return hw.build(decode128)


@pytest.fixture(scope="module")
def blocks():
    """Ramps of colour and of grey, with noise of every strength."""
    rng, n = np.random.default_rng(1), 1500
    ramps = np.einsum("pyx,npc->nyxc", np.indices((4, 4)), rng.normal(size=(n, 2, 3)))
    parts = [ramps, rng.normal(size=(n, 4, 4, 1)), rng.normal(size=(n, 4, 4, 3))]
    varying = sum(part * 2 ** rng.uniform(-3, 7, (n, 1, 1, 1)) for part in parts)
    return np.clip(rng.integers(0, 256, (n, 1, 1, 3)) + varying, 0, 255).astype(np.int64)


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.square(a.astype(np.int32) - b).mean(), 1e-12))


def image_blocks(shared, folder):
    paths = sorted((shared / "data" / folder).glob("*.png"))
    assert paths
    return {path.name: np.moveaxis(to_blocks(read_image(path).samples, 4, 4), 0, -1) for path in paths}


def through_bc7(blocks):
    """The blocks go through etcpak as one opaque column."""
    rgba = np.pad(blocks.astype(np.uint8), [(0, 0)] * 3 + [(0, 1)], constant_values=255)
    size = 4, 4 * len(blocks)
    bgra = texture2ddecoder.decode_bc7(etcpak.compress_bc7(rgba.tobytes(), *size), *size)
    return np.frombuffer(bgra, np.uint8).reshape(rgba.shape)[..., 2::-1]


def round_trip(encoder, decoder, blocks):
    return decoder.run(encoder.run({"rgb": blocks}))["rgb"]


def test_the_decoder_equals_the_reference_on_any_words(decoder):
    words = np.random.default_rng(2).integers(0, 2**32, (2000, 4)).tolist()
    words += [[top << 28 | fill >> 4, fill, fill, fill] for top in range(16) for fill in (0, 2**32 - 1)]
    assert decoder.run({"words": words})["rgb"].tolist() == [reference.decode(block) for block in words]


def test_the_decoder_equals_the_reference_on_encoder_output_in_every_mode(encoder, decoder, blocks):
    coded = encoder.run({"rgb": blocks}, taps="mode")
    decoded = decoder.run({"words": coded["words"]}, taps="mode")
    assert set(coded["mode"].tolist()) == set(range(5))
    assert decoded["mode"].tolist() == coded["mode"].tolist()
    assert decoded["rgb"].tolist() == [reference.decode(block) for block in coded["words"].tolist()]


def test_the_decoded_error_is_the_least_that_the_encoder_measured(encoder, decoder, blocks):
    coded = encoder.run({"rgb": blocks}, taps="*.error")
    decoded = decoder.run({"words": coded.pop("words")})["rgb"]
    assert np.square(decoded - blocks).sum((1, 2, 3)).tolist() == np.min(list(coded.values()), axis=0).tolist()


def test_the_twins_give_the_same_bits(encoder, decoder, blocks):
    coded = encoder.run({"rgb": blocks})
    assert np.array_equal(encoder.ideal({"rgb": blocks})["words"], coded["words"])
    assert np.array_equal(decoder.ideal(coded)["rgb"], decoder.run(coded)["rgb"])


@pytest.mark.parametrize("count", [2, 4])
@given(data=st.data())
def test_a_block_of_few_colours_comes_back_exactly(encoder, decoder, count, data):
    colours = data.draw(st.tuples(*[COLOUR] * count))
    block = np.reshape(data.draw(st.tuples(*[st.sampled_from(colours)] * 16)), (1, 4, 4, 3))
    assert round_trip(encoder, decoder, block).tolist() == block.tolist()


def test_every_screenshot_beats_bc7_and_by_2_db_on_average(encoder, decoder, shared):
    gains = []
    for name, blocks in image_blocks(shared, "screen").items():
        ours, bc7 = psnr(blocks, round_trip(encoder, decoder, blocks)), psnr(blocks, through_bc7(blocks))
        assert ours > bc7 > 30, name
        gains.append(min(ours, 65) - min(bc7, 65))
    assert np.mean(gains) >= 2


def test_photographs_average_43_db(encoder, decoder, shared):
    images = image_blocks(shared, "photos").values()
    assert np.mean([psnr(blocks, round_trip(encoder, decoder, blocks)) for blocks in images]) >= 43
