import subprocess
import sys

import numpy as np
import pytest
from matrices import corrupted, readings, relative_error
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from rpca_app import RobustPCA


@pytest.mark.parametrize("options", [{}, {"scale_columns": True}])
def test_scikit_learns_own_checks(options):
    check_estimator(RobustPCA(**options), on_skip=None)


def test_new_rows_with_outliers_and_gaps_are_cleaned():
    matrix, low_rank, _ = corrupted(400, 30, 4, 0.15, noise=0.05)
    model = RobustPCA().fit(matrix[:200])
    np.testing.assert_allclose(model.components_ @ model.components_.T, np.eye(4), atol=1e-12)
    matrix[200:, 3] = np.nan
    assert relative_error(model.inverse_transform(model.transform(matrix[200:])), low_rank[200:]) < 0.02


def test_new_rows_in_different_units():
    table, truth, _ = readings(0)
    model = RobustPCA(scale_columns=True).fit(table[:200])
    errors = model.inverse_transform(model.transform(table[200:])) - truth[200:]
    assert np.all(np.abs(errors).max(axis=0) < 0.3 * truth.std(axis=0))


def test_in_a_pipeline_it_saves_a_regression_from_outliers():
    matrix, low_rank, _ = corrupted(300, 30, 3, 0.05, noise=0.05)
    target = low_rank[:, 0] - low_rank[:, 1]
    robust, plain = make_pipeline(RobustPCA(), LinearRegression()), LinearRegression()
    assert robust.fit(matrix[:200], target[:200]).score(matrix[200:], target[200:]) > 0.99
    assert plain.fit(matrix[:200], target[:200]).score(matrix[200:], target[200:]) < 0.9


def test_the_package_works_without_scikit_learn():
    script = "import sys; sys.modules['sklearn'] = None; from rpca_app import *; print('fine', flush=True)\n"
    done = subprocess.run(
        [sys.executable, "-c", script + "from rpca_app import RobustPCA"], capture_output=True, text=True
    )
    assert done.stdout == "fine\n"
    assert "RobustPCA needs scikit-learn" in done.stderr
