import pytest


@pytest.fixture(autouse=True)
def on_both_sets(kernels):
    """Every test of the core runs on NumPy's kernels and on Numba's."""
