"""Keep punctuation on the line of the formula before it. A browser would break between the two."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

CLOSING = re.compile(r"[.,;:?)]+")


def bind(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for formula in list(doctree.findall(nodes.math)):
        parent = formula.parent
        at = parent.index(formula)
        after = parent[at + 1] if at + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and (marks := CLOSING.match(after)):
            bound = nodes.inline("", "", formula, nodes.Text(marks[0]), classes=["unbroken"])
            parent[at : at + 2] = [bound, nodes.Text(after[marks.end() :])]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", bind)
    return {"parallel_read_safe": True}
