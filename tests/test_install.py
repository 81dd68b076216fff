"""The package as users get it: from a wheel and from git, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import SAMPLES

ROOT = SAMPLES.parent
PIP = [sys.executable, "-m", "pip", "--quiet"]
MEAN_DISTANCES = {1: 232_131.58, 8: 59_209.87}


def run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the sources as they are on disk."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "geoweber", folder / "geoweber", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        run([*git, *step])
    return folder


def main_job(installed, folder, k, **environment):
    environment = os.environ | {"PYTHONPATH": str(installed)} | environment
    where = run([sys.executable, "-c", "import geoweber; print(geoweber.__file__)"], cwd=folder, env=environment)
    assert Path(where.strip()).is_relative_to(installed)
    job = ["locate", SAMPLES / "germany_places.csv", "-k", str(k), "-w", "population", "--effort", "quick", "--json"]
    printed = run(
        [installed / "bin" / "geoweber", *job, "-o", "plan.gpkg", "--map", "plan.html"], cwd=folder, env=environment
    )
    assert json.loads(printed)["mean_distance"] == pytest.approx(MEAN_DISTANCES[k], rel=5e-4)
    assert all((folder / name).stat().st_size > 100_000 for name in ("plan.gpkg", "plan.html"))


def test_from_a_git_url(repository, tmp_path):
    run([*PIP, "install", "--no-deps", "--target", tmp_path / "site", f"git+{repository.as_uri()}"])
    main_job(tmp_path / "site", tmp_path, 8, GEOWEBER_KERNELS="numpy")


def test_from_a_wheel_with_nowhere_to_cache_the_kernels(repository, tmp_path):
    run([*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository])
    site = tmp_path / "site"
    run([*PIP, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl")])
    # Permissions don't stop root, but a file in a folder's place stops everyone.
    blocked = site / "geoweber" / "core" / "kernels" / "__pycache__"
    shutil.rmtree(blocked, ignore_errors=True)
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    main_job(site, tmp_path, 1, GEOWEBER_KERNELS="numba", **homes)
    assert list(tmp_path.rglob("*.nbi")) == []
