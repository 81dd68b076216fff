"""Debian's QGIS in other processes, with the built zip installed in a clean profile."""

import json
import os
import select
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
WHEELS = ROOT / "build" / "qgis"
PYTHON = "/usr/bin/python3"
PROCESS = shutil.which("qgis_process.bin")  # Debian's wrapper, qgis_process, passes an option that this rejects
PATIENCE = 300  # seconds


def why_unavailable():
    probe = (
        "import importlib.util as u; print(*[name for name in ('qgis', 'scipy', 'pyproj') if not u.find_spec(name)])"
    )
    if PROCESS is None or subprocess.check_output([PYTHON, "-I", "-c", probe], text=True).strip():
        return "needs Debian's QGIS: apt-get install qgis python3-qgis python3-scipy python3-pyproj python3-pip"
    if not all((WHEELS / name / "fetched").exists() for name in ("shapely", "newer_shapely", "pyproj", "folium")):
        return "needs wheels for QGIS's Python: run qgis_plugin/test_setup.sh"
    return None


def build_zip(folder):
    path = folder / "geoweber_qgis.zip"
    subprocess.run([sys.executable, "-S", ROOT / "qgis_plugin" / "build.py", path], check=True, capture_output=True)
    return path


class Profile:
    def __init__(self, home):
        self.home = home
        self.folder = home / "profiles" / "default"
        with zipfile.ZipFile(build_zip(home)) as archive:
            archive.extractall(self.folder / "python" / "plugins")
        self.command("plugins", "enable", "geoweber_qgis").check_returncode()

    def environment(self, packages):
        """`packages` are folders, by default under build/qgis, that come before Debian's own packages."""
        limits = {name: value for name, value in os.environ.items() if name.endswith("_THREADS")}
        return limits | {
            "PATH": "/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "HOME": str(self.home),
            "XDG_RUNTIME_DIR": str(self.home),
            "TMPDIR": str(self.home),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.home),
            "QT_QPA_PLATFORM": "offscreen",
            "PYTHONPATH": os.pathsep.join(str(WHEELS / package) for package in packages),
        }

    def command(self, *words, packages=("shapely", "folium")):
        environment = self.environment(packages)
        return subprocess.run(
            [PROCESS, *words], env=environment, cwd=self.home, capture_output=True, text=True, timeout=PATIENCE
        )

    def process(self, algorithm, **parameters):
        """The results of a run through qgis_process."""
        pairs = [f"{name}={value}" for name, value in parameters.items()]
        done = self.command("run", f"geoweber:{algorithm}", "--json", "--", *pairs)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)["results"]


class Session:
    """One PyQGIS process. `session.name(...)` calls the function of that name in inside.py."""

    def __init__(self, profile, packages, **variables):
        self._errors = profile.home / f"session-{id(self)}.log"
        with self._errors.open("w") as errors:
            self._process = subprocess.Popen(
                [PYTHON, "-X", "faulthandler", Path(__file__).with_name("inside.py")],
                env=profile.environment(packages) | variables,
                cwd=profile.home,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )

    def __getattr__(self, function):
        def call(*arguments, **keywords):
            print(json.dumps([function, arguments, keywords], default=str), file=self._process.stdin, flush=True)
            if not select.select([self._process.stdout], [], [], PATIENCE)[0]:
                self._process.kill()
            line = self._process.stdout.readline()
            assert line, f"QGIS ended with {self._process.wait()}:\n{self._errors.read_text()}"
            failure, answer = json.loads(line)
            assert failure is None, failure
            return answer

        return call

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
