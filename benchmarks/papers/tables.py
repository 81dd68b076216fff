"""The figures that the papers print, and tables that set ours beside them."""

import json
from pathlib import Path

# The rows of each table, with the columns that are compared.
PUBLISHED = json.loads(Path(__file__).with_name("published.json").read_text())


def show(title, header, rows):
    """Print a Markdown table."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def beside(theirs, ours, digits):
    return f"{theirs:.{digits}f} / {ours:.{digits}f}"
