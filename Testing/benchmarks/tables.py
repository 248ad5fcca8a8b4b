"""Markdown tables, printed or written into the docs."""

import re
import sys

from support.data import PROJECT


def markdown(columns, rows, figures=True):
    """With `figures`, all columns but the first are set to the right."""
    lines = [columns, ["---", *["---:" if figures else "---"] * (len(columns) - 1)], *rows]
    cells = (
        [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines
    )
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def print_table(columns, rows):
    print(markdown(columns, rows), flush=True)


def write_table(page, name, table):
    """Replace what stands between the markers of that name in a page of the docs."""
    path = PROJECT / "docs" / page
    start, end = f"<!-- table: {name} -->\n", "<!-- end of table -->"
    between = re.compile(f"{re.escape(start)}.*?{re.escape(end)}", re.DOTALL)
    text, count = between.subn(lambda _: start + table + end, path.read_text(encoding="utf-8"))
    if count != 1:
        sys.exit(f"{path} needs exactly one pair of markers for the table {name}.")
    path.write_text(text, encoding="utf-8")
