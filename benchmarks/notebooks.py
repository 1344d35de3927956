"""How long each chapter takes to run, and how much memory it needs."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

PATHS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def measure(path: Path) -> tuple[float, int]:
    """The seconds that papermill takes, and the peak resident bytes of all its processes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "papermill", path, "out.ipynb", "--no-progress-bar"]
        start, peak = time.perf_counter(), 0
        run = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while run.poll() is None:
            with suppress(psutil.Error):  # a process can end while it is being measured
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.1)
        if run.returncode:
            log.seek(0)
            raise RuntimeError(f"{path.name} failed:\n{log.read().decode()[-2000:]}")
        return time.perf_counter() - start, peak
