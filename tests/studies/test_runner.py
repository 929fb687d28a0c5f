import threading
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from onestep import run_study
from onestep.studies.runner import BLOCK_ROWS, Run


@dataclass(frozen=True)
class Counted:
    n: int
    replicates: int
    cost: int = BLOCK_ROWS // 10
    sizes: list = field(default_factory=list)

    def block(self, rng, size):
        self.sizes.append(size)
        return {("X", "u"): rng.random(size)}


def test_one_seed_gives_the_same_numbers_on_any_number_of_threads():
    def study(**options):
        return run_study("gamma", n=[100, 2_000], epsilon=1, replicates=150, **options)

    pd.testing.assert_frame_equal(study(seed=3, jobs=1), study(seed=3, jobs=3), check_exact=True)
    assert not study(seed=3).equals(study(seed=4))


def test_blocks_are_bounded_and_draw_different_numbers():
    job = Counted(1, 95)
    (result,) = Run([job], 0).finish()
    assert job.sizes == [10] * 9 + [5]
    assert len(set(result["X", "u"])) == 95


def test_jobs_advance_together_and_a_stopped_run_goes_on_unchanged():
    run = Run([Counted(1, 100), Counted(2, 200)], 0)
    for _ in range(15):
        run.advance()
    assert [result.replicates for result in run.results()] == [50, 100]
    whole = Run([Counted(2, 200)], 0).finish()[0]
    np.testing.assert_array_equal(run.finish(jobs=2)[1]["X", "u"], whole["X", "u"])


def test_threads_that_share_a_run_compute_each_block_once():
    job = Counted(1, 2_000)
    run = Run([job], 0)
    threads = [threading.Thread(target=run.finish) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sum(job.sizes) == run.results()[0].replicates == 2_000
