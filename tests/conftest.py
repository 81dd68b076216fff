from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent.parent / "sample_layers"


@pytest.fixture(params=["numpy", "numba"])
def kernels(request, monkeypatch):
    """Run a test once on each set of kernels."""
    monkeypatch.setenv("GEOWEBER_KERNELS", request.param)
    return request.param
