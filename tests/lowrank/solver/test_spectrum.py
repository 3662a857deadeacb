import numpy as np
import pytest

from rpca_app.lowrank.solver import spectrum


def gram_with(values, size=60, seed=0):
    basis, _ = np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))
    squares = np.square(np.r_[values, np.zeros(size - len(values))])
    return (basis * squares) @ basis.T


@pytest.mark.parametrize("seed", range(5))
def test_inertia_counts_the_values_above_a_level(seed):
    values = np.random.default_rng(seed).uniform(0, 10, 60)
    for threshold in (0.5, 3, 9.5, 11):
        assert spectrum.count_above(gram_with(values, seed=seed), threshold**2) == np.sum(values > threshold)


@pytest.mark.parametrize("values", [[9, 5, 3, 0.9, 0.8], [4, 4, 4, 0.5], [7], [2] * 60])
def test_values_and_vectors_are_right_even_when_repeated(values):
    gram = gram_with(values)
    found = spectrum.spectrum_of_gram(gram, 1.0, 1e-9)
    np.testing.assert_allclose(found.values, [value for value in values if value > 1])
    np.testing.assert_allclose(gram @ found.vectors, found.vectors * found.values**2, atol=1e-7)
    np.testing.assert_allclose(found.vectors.T @ found.vectors, np.eye(len(found.values)), atol=1e-9)


def test_a_wrong_answer_from_propack_falls_back_on_lapack(monkeypatch):
    gram = gram_with([9, 5, 3])
    assert spectrum.spectrum_of_gram(gram, 1.0, 1e-9).solver == "propack"
    monkeypatch.setattr(spectrum, "svds", lambda *_, **__: (None, np.array([9.0, 25, 81]), np.eye(3, 60)))
    found = spectrum.spectrum_of_gram(gram, 1.0, 1e-9)
    assert found.solver == "lapack"
    np.testing.assert_allclose(found.values, [9, 5, 3])


@pytest.mark.parametrize(
    "guessed", [slice(0, 20), slice(1, 21), slice(0, 0)], ids=["right", "misses the largest", "none"]
)
def test_the_bound_on_the_norm_holds_whatever_the_guess(guessed):
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((400, 400))).Q
    values = np.r_[1.001, np.ones(20), np.linspace(0.6, 0, 379)]
    bound = spectrum.singular_value_bound(vectors * values**2 @ vectors.T, vectors[:, guessed], slack=1e-6)
    assert 1.001 - 1e-12 <= bound <= 1.001 * (1 + 1.01e-6)
