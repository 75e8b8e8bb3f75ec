import math

import numpy as np
import pytest
from scipy import signal, stats

from gridhedge.risk import statistics


@pytest.mark.parametrize(("hits", "count"), [(0, 10), (10, 10), (1, 1), (3, 1000), (9866, 10_000)])
def test_proportion_is_the_exact_binomial_interval(hits, count):
    found, exact = statistics.proportion(hits, count), stats.binomtest(hits, count).proportion_ci()
    assert (found.value, found.low, found.high) == pytest.approx((hits / count, exact.low, exact.high))


@pytest.mark.parametrize("count", [1, 2, 5, 6, 7, 36, 100, 367, 368, 1000, 10_000])
@pytest.mark.parametrize("level", [0.5, 0.8, 0.9, 0.99])
def test_quantile_is_bracketed_by_the_right_order_statistics(count, level):
    ordered = np.arange(count, dtype=float)
    found = statistics.quantile(ordered, level)
    exact = stats.quantile_test(ordered, p=level).confidence_interval()
    assert found.value == np.quantile(ordered, level, method="inverted_cdf")
    assert found.low == (-math.inf if math.isnan(exact.low) else exact.low)
    assert found.high == (math.inf if math.isnan(exact.high) else exact.high)


def test_infinite_samples_rank_highest():
    ordered = np.append(np.arange(95.0), [math.inf] * 5)
    assert statistics.quantile(ordered, 0.9).value == 89
    assert statistics.quantile(ordered, 0.99).value == math.inf


def test_interval_of_a_mean_covers_rare_shedding():
    samples = np.maximum(np.random.default_rng(0).standard_normal((1000, 1000)) - 2.3, 0)
    true = stats.norm.pdf(2.3) - 2.3 * stats.norm.sf(2.3)
    assert 0.93 <= np.mean([statistics.mean(row).covers(true) for row in samples]) <= 0.975


def test_mean_of_a_symmetric_sample_has_students_interval():
    values = 1e12 + np.arange(20.0)
    found = statistics.mean(values)
    low, high = stats.t.interval(0.95, 19, scale=stats.sem(np.arange(20.0)))
    assert (found.low - found.value, found.high - found.value) == pytest.approx((low, high), abs=1e-3)


def test_mean_of_too_few_or_equal_values():
    assert math.isnan(statistics.mean(np.zeros(0)).value)
    assert statistics.mean(np.array([3.0])).interval == [None, None]
    assert statistics.mean(np.full(9, 0.1)).interval == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize(("memory", "expected"), [(0.0, 1), (0.9, 19)])
def test_serial_inflation_of_an_autoregression(memory, expected):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal(100_000))
    assert statistics.serial_inflation(series) == pytest.approx(expected, rel=0.15)
