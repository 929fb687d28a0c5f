import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from onestep.dashboard.shared import shared
from onestep.dashboard.turns import Turns


class LeftError(Exception):
    pass


def leave():
    raise LeftError


def test_visitors_who_ask_at_once_share_one_computation():
    arrived, computed = threading.Barrier(8), []

    def ask(_):
        arrived.wait()
        return shared("at once", lambda: computed.append(1) or object())

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(ask, range(8)))) == len(computed) == 1


def test_a_computation_that_was_abandoned_is_tried_again():
    with pytest.raises(LeftError):
        shared("abandoned", leave)
    assert shared("abandoned", lambda: 7) == 7


def test_the_cache_is_bounded():
    first = shared("oldest", object)
    for key in range(200):
        shared(("filler", key), object)
    assert shared("oldest", object) is not first


def test_a_heavy_run_lets_the_next_in_when_it_queues_again():
    turns = Turns(1)
    turns.take("heavy", leave)
    with pytest.raises(LeftError):
        turns.take("light", leave)
    # The light run is now ahead, so the heavy one has to wait for it.
    with pytest.raises(LeftError):
        turns.take("heavy", leave)
    turns.leave("light")
    turns.take("heavy", leave)
