import numpy as np
import pytest

from tests.evaluation import made_up


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def original(rng):
    return made_up.survey(600, rng)


@pytest.fixture
def honest(rng):
    return made_up.survey(600, rng)
