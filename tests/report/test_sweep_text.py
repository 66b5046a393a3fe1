import pytest

from hwmodel.report.sweep import settings_text

GRID = [{"frac": frac, "mode": mode} for frac in (1, 2, 3) for mode in ("floor", "ceil")]


@pytest.mark.parametrize(
    ("indices", "text"), [([2, 3, 4, 5], "frac=2,3"), ([3, 4, 5], "frac=2 mode=ceil; frac=3 mode=floor,ceil")]
)
def test_only_the_parameters_that_matter_are_named(indices, text):
    chosen = [GRID[index] for index in indices]
    assert settings_text(chosen, [setting for setting in GRID if setting not in chosen]) == text
