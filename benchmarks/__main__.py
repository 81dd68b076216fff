"""Run the benchmarks one after another. Leave the machine otherwise idle."""

from __future__ import annotations

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

from . import command, large, records, single
from .common import ROOT

# Each also runs alone, where --help lists its own options.
_SCRIPTS = (
    "proof",
    "tables",
    "goals",
    "roads",
    "money",
    "cheapest",
    "land",
    "capacity",
    "cancel",
    "corners",
    "maps",
    "qgis_toolbox",
    "partitioned",
)
_FOLDERS = {"proof": "tsplib", "tables": "tables", "money": "tables", "roads": "roads"}  # of published cases


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"single, records, large, command, {', '.join(_SCRIPTS)}, spopt")
    parser.add_argument("--tsplib", type=Path, help="a folder with TSPLIB's p654.tsp and pcb3038.tsp")
    parser.add_argument("--tables", type=Path, help="a folder with the cases that benchmarks/tables.py names")
    parser.add_argument("--roads", type=Path, help="a folder with the extracts that benchmarks/roads.py names")
    parser.add_argument("--seed", type=int, default=0, help="of the search, in the part 'records'")
    options = parser.parse_args()
    jobs = {
        "single": single.run,
        "records": lambda: records.run(options.tsplib, options.seed),
        "large": large.run,
        "command": command.run,
        **{name: lambda name=name: _script(name, vars(options).get(_FOLDERS.get(name, ""))) for name in _SCRIPTS},
        "spopt": lambda: records.run_spopt(options.tsplib),
    }
    if unknown := set(options.parts) - set(jobs):
        parser.error(f"there is no part {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}", flush=True)
    for part in options.parts or [name for name in jobs if name != "spopt"]:
        if part in ("records", "spopt") and options.tsplib is None:
            print(f"Left out: {part}. Download TSPLIB's p654 and pcb3038, and name their folder with --tsplib.")
        else:
            jobs[part]()


def _script(name: str, folder: Path | None) -> None:
    given = [] if folder is None else ["--tsplib" if name == "proof" else "--data", str(folder.resolve())]
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *given], cwd=ROOT, check=True)


main()
