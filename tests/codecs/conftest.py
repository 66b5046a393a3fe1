import pytest

from tests.codecs.openjpeg import OpenJpeg


@pytest.fixture
def openjpeg(program, tmp_path):
    program("opj_compress", "libopenjp2-tools")
    return OpenJpeg(tmp_path)
