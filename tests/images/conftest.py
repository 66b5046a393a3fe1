import warnings

import pytest

from hwmodel.images.read import read_image


@pytest.fixture
def read(tmp_path, caplog, capfd):
    """Read bytes as an image file. A library that warns, logs or prints fails the test."""

    def run(data, depth=None):
        (tmp_path / "picture").write_bytes(data)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            try:
                return read_image(tmp_path / "picture", depth)
            finally:
                assert (warned, caplog.messages, capfd.readouterr().err) == ([], [], "")

    return run
