import os
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent.parent / "sample_layers"


@pytest.fixture(params=["numpy", "numba"])
def kernels(request, monkeypatch):
    """Run a test once on each set of kernels."""
    monkeypatch.setenv("GEOWEBER_KERNELS", request.param)
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return failed_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failed_if_skipped_in_ci((yield))


def failed_if_skipped_in_ci(report):
    """CI installs QGIS and a browser, so a skip there means that something went untested."""
    if report.skipped and os.environ.get("GEOWEBER_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI does not allow: {report.longrepr}"
    return report
