import gc
import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

from geoweber.cli import main

SAMPLES = Path(__file__).parent.parent / "sample_layers"

# Tests run on every core already, and BLAS threads would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # the libraries and the collected tests stay to the end, so no collection need search them


@pytest.fixture(params=["numpy", "numba"])
def kernels(request, monkeypatch):
    """Run a test once on each set of kernels."""
    monkeypatch.setenv("GEOWEBER_KERNELS", request.param)
    return request.param


@pytest.fixture
def compiled_kernels(monkeypatch):
    """Spare many small searches the slower NumPy kernels, where the subject lies above them."""
    monkeypatch.setenv("GEOWEBER_KERNELS", "numba")


@pytest.fixture
def in_use(monkeypatch):
    """The names of files that cannot be renamed or replaced, as on Windows while Excel has them open."""
    names, replace = set(), os.replace

    def guarded(source, target):
        if not names.isdisjoint(map(os.path.basename, (source, target))):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    return names


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capfd, tmp_path):
    """Run the command's own entry point, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["geoweber", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code, *capfd.readouterr())

    return run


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
