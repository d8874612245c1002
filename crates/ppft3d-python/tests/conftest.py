import numpy as np
import pytest


@pytest.fixture
def gaussian():
    random = np.random.default_rng(2016)

    def draw(*shape, real=False):
        values = random.standard_normal(shape)
        return values if real else values + 1j * random.standard_normal(shape)

    return draw


@pytest.fixture
def assert_close():
    def check(value, truth, limit):
        assert value.shape == truth.shape
        assert np.linalg.norm(value - truth) <= limit * np.linalg.norm(truth)

    return check
