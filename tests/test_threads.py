import threading
import time

import pytest

from coexistence._threads import in_threads, stop_if_cancelled, streams


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_keep_their_order_on_any_number_of_threads(threads):
    assert in_threads(lambda n: n * n, range(50), threads) == [n * n for n in range(50)]


def test_more_replicates_leave_the_first_ones_alone():
    few, many = ([rng.random() for rng in streams(3, count)] for count in (2, 9))
    assert few == many[:2]
    assert len(set(many)) == 9


def test_one_failure_stops_an_endless_task_beside_it():
    running = threading.Event()

    def task(fails):
        if fails:
            running.wait()
            raise KeyError("the cause")
        running.set()
        while True:
            stop_if_cancelled()
            time.sleep(0.001)

    with pytest.raises(KeyError, match="the cause"):
        in_threads(task, [False, True], threads=2)
