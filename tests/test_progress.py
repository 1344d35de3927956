import io
import sys

import pytest
from jupyter_client.manager import run_kernel
from nbclient import execute
from nbformat.v4 import new_code_cell, new_notebook

from coexistence import _progress, sweep

LONG_WORK = """
from coexistence import _progress, sweep
_progress.DELAY = 0
table = sweep(lambda a: a, {"a": range(5)}, threads=True)
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, function=lambda a: a, delay=0, **options):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", delay)
    sweep(function, {"a": range(5)}, workers=1, **options)
    return stream.getvalue()


def test_a_terminal_gets_a_bar_that_is_wiped(monkeypatch):
    _, first, *_, blank, end = shown(monkeypatch, Terminal()).split("\r")
    assert first.startswith("Sweep |####") and "1/5" in first
    assert blank.isspace() and len(blank) >= len(first) and end == ""


def test_short_work_and_hidden_work_show_nothing(monkeypatch):
    assert shown(monkeypatch, Terminal(), delay=1e6) == ""
    assert shown(monkeypatch, Terminal(), progress=False) == ""


def test_a_log_gets_whole_lines_and_only_on_request(monkeypatch):
    assert shown(monkeypatch, io.StringIO()) == ""
    text = shown(monkeypatch, io.StringIO(), progress=True)
    assert "1/5" in text and "\r" not in text


def test_work_within_work_has_no_bar(monkeypatch):
    def inner(a):
        return len(sweep(lambda b: b, {"b": range(7)}, workers=1))

    text = shown(monkeypatch, Terminal(), inner)
    assert "/5" in text and "/7" not in text


@pytest.mark.slow
def test_a_batch_run_stores_no_output():
    assert execute(new_notebook(cells=[new_code_cell(LONG_WORK)])).cells[0].outputs == []


@pytest.mark.slow
def test_a_live_notebook_gets_a_bar_that_is_emptied():
    messages = []
    with run_kernel() as kernel:
        kernel.execute_interactive(LONG_WORK, allow_stdin=True, output_hook=messages.append)
    bundles = [m["content"]["data"] for m in messages if m["msg_type"].endswith("display_data")]
    assert "<progress" in bundles[0]["text/html"] and bundles[-1] == {}
