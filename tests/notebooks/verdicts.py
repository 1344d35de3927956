"""The record of every verdict. Run this module to rewrite it, and review the change."""

from pathlib import Path

import nbformat

from tests.notebooks.rerun import NOTEBOOKS, records

RECORD = Path(__file__).with_name("verdicts.txt")


def claims(path):
    notebook = nbformat.read(path, as_version=4)
    return [claim for record in records(notebook, "claims") for claim in record["claims"]]


def lines():
    return [
        f"{path.stem[:2]} | {claim['verdict']} | {claim['where']} | {claim['statement']}"
        for path in NOTEBOOKS
        for claim in claims(path)
    ]


if __name__ == "__main__":
    RECORD.write_text("\n".join(lines()) + "\n", "utf-8")
