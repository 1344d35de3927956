"""Leave out Thebe, which Jupyter Book always loads. We do not use it, and its script throws."""

from typing import Any

from sphinx.application import Sphinx


def drop_scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    context["script_files"] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body', '')}".lower()
    ]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("html-page-context", drop_scripts, priority=900)
    return {"parallel_read_safe": True}
