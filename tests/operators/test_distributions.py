"""Each operator's output against the distribution that defines it."""

import numpy as np
import pytest
from scipy import stats

from hybrid.search.ga.settings import GA
from operators import adapter
from operators.stream import draw_to_front, fill_normal, log_normal, new_stream, uniform, word

SURE = 1e-4  # the streams are seeded, so no test here is a matter of luck


@pytest.fixture(params=[np.float64, np.float32], ids=["double", "single"])
def real(request):
    return request.param


def staged(real, kind, parents, /, population=2, picks=2, **keys):
    """A built-in operator as the compiled engine calls it, and its workspace."""
    pool = np.vstack([np.zeros((2, np.shape(parents)[1])), parents]).astype(real)
    work = adapter.Workspace.about(pool, new_stream(7), population, picks, len(parents))
    work.parents[:] = np.arange(2, len(pool))
    link = GA(**keys).operators()[kind].link(real is np.float32)
    return work, lambda: adapter.run_once(link, work, 0, 1)


def children(real, name, *parents, count=6000, **keys):
    """Many pairs of children, count by 2 by genes."""
    work, run = staged(real, "crossover", parents, crossover=name, **keys)
    return np.array([run() or work.pool[:2].astype(float) for _ in range(count)])


def mutated(real, name, size, count=5000, **keys):
    """Many mutations of a row of zeros."""
    work, run = staged(real, "mutation", [size], mutation=name, **keys)
    work.size[:] = size
    return np.array([work.pool.fill(0) or run() or work.pool[0].copy() for _ in range(count)])


def picked(real, name, costs, **keys):
    work, run = staged(real, "selection", [[0]], len(costs), 60_000, selection=name, **keys)
    work.costs[:] = costs
    run()
    return work.picks


def test_words_are_those_of_the_published_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [word(np.uint64(1234567), index) for index in (1, 2, 3)] == published


def test_uniform_and_normal_draws():
    stream, noise = new_stream(1), np.empty(1_000_001)
    assert stats.kstest([uniform(stream) for _ in range(20_000)], "uniform").pvalue > SURE
    fill_normal(noise, stream)
    assert stats.kstest(noise, "norm").pvalue > SURE
    assert np.mean(np.abs(noise) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.15)
    for values in (noise, noise**2):
        assert abs(np.corrcoef(values[:-1], values[1:])[0, 1]) < 0.004


def frequencies_fit(picks, probabilities):
    counts = np.bincount(picks, minlength=len(probabilities))
    possible = probabilities > 0
    assert not counts[~possible].any()
    return stats.chisquare(counts[possible], probabilities[possible] * len(picks)).pvalue > SURE


@pytest.mark.parametrize(
    ("costs", "weights"),
    [
        ([1.0, 2, 4, 8, 50], [1, 1 / 2, 1 / 4, 1 / 8, 1 / 50]),
        ([0.0, 0, 3], [1, 1, 0]),
        ([0.0, 0, 0], [1, 1, 1]),
        ([1e-320, 2e-320, np.inf], [2, 1, 0]),
        ([-2.0, 0, 4], [1 / 2, 1 / 4, 1 / 8]),
    ],
)
def test_roulette_is_proportional_to_one_over_cost(real, costs, weights):
    assert frequencies_fit(picked(real, "roulette", costs), np.array(weights) / sum(weights))


@pytest.mark.parametrize(("given", "entrants"), [(3, 3), (None, 2)])
def test_tournament_picks_the_best_of_a_random_group(real, given, entrants):
    picks = picked(real, "tournament", range(10), tournament_size=given)
    assert frequencies_fit(picks, -np.diff((1 - np.arange(11) / 10) ** entrants))


def test_truncation_is_uniform_among_the_best(real):
    assert frequencies_fit(picked(real, "truncation", range(10)), np.repeat([0.2, 0], 5))


def test_drawing_to_the_front_is_without_replacement():
    stream, pairs = new_stream(5), []
    for _ in range(6000):
        items, values = np.arange(4), np.arange(4.0)
        draw_to_front(items, values, 2, stream)
        assert (items == values).all()
        pairs.append(4 * items[0] + items[1])
    assert frequencies_fit(np.array(pairs), (1 - np.eye(4)).ravel() / 12)


ONE, TWO = np.array([1.0, -2, 5, 3]), np.array([3.0, 4, 5, -1])


def test_arithmetic_uses_one_uniform_share_for_a_pair(real):
    pairs = children(real, "arithmetic", ONE, TWO)
    share = (pairs[:, 0, 0] - TWO[0]) / (ONE[0] - TWO[0])
    assert stats.kstest(share, "uniform").pvalue > SURE
    np.testing.assert_allclose(
        pairs[:, 0], np.outer(share, ONE) + np.outer(1 - share, TWO), atol=1e-5
    )
    np.testing.assert_allclose(
        pairs[:, 1], np.outer(1 - share, ONE) + np.outer(share, TWO), atol=1e-5
    )


@pytest.mark.parametrize("alpha", [0.0, 0.5, 1.0])
def test_blx_is_uniform_on_the_widened_interval_and_independent(real, alpha):
    pairs = children(real, "blx", ONE, TWO, alpha=alpha)
    assert (pairs[:, :, 2] == 5).all()
    varying = [0, 1, 3]
    length = np.abs(ONE - TWO)[varying]
    low = np.minimum(ONE, TWO)[varying] - alpha * length
    unit = ((pairs[:, :, varying] - low) / ((1 + 2 * alpha) * length)).reshape(len(pairs), -1)
    assert min(stats.kstest(column, "uniform").pvalue for column in unit.T) > SURE
    assert np.abs(np.corrcoef(unit.T) - np.eye(6)).max() < 0.05


def test_undx_has_the_defined_mean_and_covariance(real):
    third = np.array([4.0, 0, -3, 6])
    pairs = children(real, "undx", ONE, TWO, third, count=20_000)
    np.testing.assert_allclose(
        pairs.mean(axis=1), np.tile((ONE + TWO) / 2, (len(pairs), 1)), atol=1e-5
    )
    d1 = np.linalg.norm(TWO - ONE)
    basis = np.linalg.qr(np.column_stack([TWO - ONE, np.eye(4)[:, :3]]))[0]
    d2 = np.linalg.norm((basis.T @ (third - ONE))[1:])
    standard = (pairs[:, 0] - (ONE + TWO) / 2) @ basis / [0.5 * d1, *[0.35 * d2 / 2] * 3]
    assert min(stats.kstest(column, "norm").pvalue for column in standard.T) > SURE
    assert np.abs(np.cov(standard.T) - np.eye(4)).max() < 0.04


def test_undx_with_equal_parents(real):
    assert (children(real, "undx", ONE, ONE, ONE, count=3) == ONE).all()
    spread = children(real, "undx", ONE, ONE, TWO)[:, 0].std(axis=0)
    np.testing.assert_allclose(spread, 0.35 * np.linalg.norm(TWO - ONE) / 2, rtol=0.05)


def test_rex_keeps_the_parents_mean_and_covariance(real):
    pool, parents = np.random.default_rng(0).normal(size=(7, 3)), np.array([5, 0, 2, 6])
    pairs = children(real, "rex", *pool[parents], count=20_000)
    sample = pairs.reshape(-1, 3)
    np.testing.assert_allclose(sample.mean(axis=0), pool[parents].mean(axis=0), atol=0.03)
    np.testing.assert_allclose(np.cov(sample.T), np.cov(pool[parents].T), atol=0.04)
    assert abs(np.corrcoef(pairs[:, 0, 0], pairs[:, 1, 0])[0, 1]) < 0.03


@pytest.mark.parametrize("count", [4, 9])
def test_arex_centres_on_the_better_parents(real, count):
    parents = np.random.default_rng(1).normal(size=(count, 3))
    sample = children(real, "arex", *parents, parents=count, count=30_000)[:, 1]
    weights = np.arange(count, 0, -1) / np.arange(count + 1).sum()
    np.testing.assert_allclose(sample.mean(axis=0), weights @ parents, atol=0.03)
    np.testing.assert_allclose(np.cov(sample.T), np.cov(parents.T), atol=0.05)


@pytest.mark.parametrize("survivors", [[2.0, -1, 0.5, 0], [0.1, 0, 0, 0]])
def test_arex_widens_by_the_published_rule(survivors):
    parents, mean = np.random.default_rng(1).normal(size=(4, 3)), np.array(survivors)
    work, run = staged(np.float64, "crossover", parents, crossover="arex")
    work.notes[-1] = mean
    length, pace = 3 * (mean @ mean - mean.sum() ** 2 / 4), 1 / 15
    alpha = max(1, np.sqrt(1 - pace + pace * length / (3 / 4)))
    for _ in range(2):  # it learns once a generation, not once a pair
        run()
        spread = alpha * work.notes[:2] @ (parents - parents.mean(axis=0))
        np.testing.assert_allclose(work.pool[:2], [0.4, 0.3, 0.2, 0.1] @ parents + spread)


@pytest.mark.parametrize("eta", [0.5, 2, 15])
def test_sbx_has_the_defined_spread(real, eta):
    pairs = children(real, "sbx", ONE, TWO, eta=eta)[:, :, [0, 1, 3]]
    beta = (pairs[:, 0] - pairs[:, 1]) / (ONE - TWO)[[0, 1, 3]]
    np.testing.assert_allclose(pairs.mean(axis=1) - [2, 1, 1], 0, atol=1e-2)
    level = np.where(abs(beta) < 1, abs(beta) ** (eta + 1) / 2, 1 - abs(beta) ** -(eta + 1) / 2)
    assert stats.kstest(level.ravel(), "uniform").pvalue > SURE
    assert np.mean(beta > 0) == pytest.approx(0.5, abs=0.02)
    assert np.abs(np.corrcoef(np.hstack([level, beta > 0]).T) - np.eye(6)).max() < 0.05


SIZE = np.linspace(1, 3, 20)


@pytest.mark.parametrize("rate", [0.03, 0.5, 1.0])
def test_gaussian_mutation_hits_genes_at_its_rate(real, rate):
    genes = mutated(real, "gaussian", SIZE, mutation_rate=rate, mutation_scale=0.3)
    np.testing.assert_allclose(
        (genes != 0).mean(axis=0), rate, atol=1e-3 + 4 * np.sqrt(rate * (1 - rate) / 5000)
    )
    assert stats.kstest((genes / SIZE / 0.3)[genes != 0], "norm").pvalue > SURE


def test_polynomial_mutation_hits_one_gene_in_n_by_its_density(real):
    genes = mutated(real, "polynomial", SIZE, mutation_eta=5)
    steps = (genes / SIZE)[genes != 0]
    assert steps.size == pytest.approx(5000, rel=0.05)
    assert stats.kstest(abs(steps), stats.beta(1, 6).cdf).pvalue > SURE
    assert np.mean(steps > 0) == pytest.approx(0.5, abs=0.03)


def test_log_normal_keeps_signs_and_zeros():
    centre, out = np.tile([2.0, -3, 0], 20_000), np.empty(60_000)
    log_normal(centre, np.full(60_000, 0.5), out, new_stream(8))
    assert (np.sign(out) == np.sign(centre)).all()
    assert stats.kstest(np.log(out[centre != 0] / centre[centre != 0]) / 0.5, "norm").pvalue > SURE
