"""Run the papers' experiments again, and print their figures beside ours."""

import argparse

from . import bracketing, probabilistic, projection

PAPERS = {"bracketing": bracketing, "projection": projection, "probabilistic": probabilistic}

parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
parser.add_argument("--paper", choices=PAPERS, help="only this one")
parser.add_argument("--quick", action="store_true", help="a tenth of the random trials")
arguments = parser.parse_args()

print("A cell such as 19.6 / 20.1 holds the paper's figure, and then ours.")
for name, paper in PAPERS.items():
    if arguments.paper in (None, name):
        print(f"\n## {paper.__doc__.splitlines()[0].rstrip('.')}")
        paper.report(0.1 if arguments.quick else 1.0)
