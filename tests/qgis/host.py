"""Each QGIS in other processes, with the built zip installed in a clean profile."""

import json
import os
import select
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).parents[2]
FETCHED = ROOT / "build" / "qgis"  # by qgis_plugin/test_setup.sh
PATIENCE = 300  # seconds


@dataclass(frozen=True)
class Installation:
    version: str
    geos: str
    prefix: Path
    process: str
    wheels: Path  # a folder for each set of packages. Where one is missing, QGIS's own package is the one to test
    fetched: tuple[str, ...]
    needs: str
    variables: dict[str, str] = field(default_factory=dict)

    @property
    def python(self):
        return self.prefix / "bin" / "python3"

    def why_unavailable(self):
        probe = "import importlib.util as u, sys; sys.exit(not (u.find_spec('scipy') and u.find_spec('pyproj')))"
        if (
            shutil.which(self.process, path=self.prefix / "bin")
            and all((self.wheels / name / "fetched").exists() for name in self.fetched)
            and subprocess.run([self.python, "-I", "-c", probe]).returncode == 0
        ):
            return None
        return f"QGIS {self.version} is not set up. It needs {self.needs}, then: sh qgis_plugin/test_setup.sh"


DEBIAN = Installation(
    version="3.22",
    geos="3.11",
    prefix=Path("/usr"),
    process="qgis_process.bin",  # Debian's wrapper, qgis_process, passes an option that this rejects
    wheels=FETCHED,
    fetched=("shapely", "newer_shapely", "pyproj", "folium"),
    needs="`apt-get install qgis python3-qgis python3-scipy python3-pyproj python3-pip` on Debian 12",
)
_CONDA = (FETCHED / "3.44" / "qgis").resolve()
CONDA_FORGE = Installation(
    version="3.44",
    geos="3.14",
    prefix=_CONDA,
    process="qgis_process",
    wheels=FETCHED / "3.44",
    fetched=("qgis", "newer_shapely", "folium"),
    needs="micromamba, with conda-forge in reach",
    variables={
        "QGIS_PREFIX_PATH": str(_CONDA),
        "PYTHONPATH": str(_CONDA / "share" / "qgis" / "python"),
        "PROJ_DATA": str(_CONDA / "share" / "proj"),
        "GDAL_DATA": str(_CONDA / "share" / "gdal"),
        "QT_PLUGIN_PATH": str(_CONDA / "plugins"),
    },
)
INSTALLATIONS = {installation.version: installation for installation in (DEBIAN, CONDA_FORGE)}


def build_zip(folder, *options):
    path = folder / "geoweber_qgis.zip"
    command = [sys.executable, "-S", ROOT / "qgis_plugin" / "build.py", path, *options]
    subprocess.run(command, check=True, capture_output=True, text=True)
    return path


class Profile:
    def __init__(self, home, installation):
        self.home, self.installation = home, installation
        self.folder = home / "profiles" / "default"
        with zipfile.ZipFile(build_zip(home)) as archive:
            archive.extractall(self.folder / "python" / "plugins")
        self.command("plugins", "enable", "geoweber_qgis").check_returncode()

    def environment(self, packages):
        """`packages` are folders, by default among the installation's wheels, that come before its own packages."""
        limits = {name: value for name, value in os.environ.items() if name.endswith("_THREADS")}
        own = self.installation.variables
        folders = [*(str(self.installation.wheels / package) for package in packages), own.get("PYTHONPATH")]
        return {
            **limits,
            **own,
            "PATH": f"{self.installation.prefix / 'bin'}:/usr/bin:/bin",
            "PROJ_NETWORK": "OFF",
            "LANG": "C.UTF-8",
            "HOME": str(self.home),
            "XDG_RUNTIME_DIR": str(self.home),
            "TMPDIR": str(self.home),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.home),
            "QT_QPA_PLATFORM": "offscreen",
            "PYTHONPATH": os.pathsep.join(filter(None, folders)),
        }

    def command(self, *words, packages=("shapely", "folium")):
        program, environment = self.installation.process, self.environment(packages)
        return subprocess.run(
            [program, *words], env=environment, cwd=self.home, capture_output=True, text=True, timeout=PATIENCE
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
                [profile.installation.python, "-X", "faulthandler", Path(__file__).with_name("inside.py")],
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
