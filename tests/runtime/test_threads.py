"""The ways of a machine with more than two cores, on any machine."""

import threading

import numpy as np
import pytest
from footage import crossing

from rpca_app import separate
from rpca_app.runtime.threads import THREADS_VARIABLE, mapped


@pytest.fixture(autouse=True)
def four_threads(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "4")


def test_mapped_works_on_several_items_at_once_and_keeps_their_order():
    together = threading.Barrier(3, timeout=60)

    def square(number):
        together.wait()
        return number**2

    assert list(mapped(square, iter(range(9)), depth=3)) == [number**2 for number in range(9)]


def test_mapped_reads_only_so_far_ahead_and_passes_errors_on():
    numbers = iter(range(2, -100, -1))
    results = mapped(lambda number: 2 / number, numbers, depth=2)
    assert (next(results), next(results)) == (1, 2)
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert next(numbers) == -3


def test_the_number_of_threads_does_not_change_the_masks(monkeypatch):
    frames = crossing().frames
    threaded = separate(frames)
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    assert np.array_equal(threaded.mask, separate(frames).mask)
    assert threaded.mask.any()
