"""Ordinary tables, whose columns are not all smooth readings."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from rpca_app import RobustPCA, SettingError, decompose

pytestmark = pytest.mark.filterwarnings("ignore::rpca_app.errors.TableWarning")


def sensors(seed=0, rows=250, columns=10):
    rng = np.random.default_rng(seed)
    return 50 + rng.normal(size=(rows, 2)) @ rng.normal(0, 2, (2, columns)) + rng.normal(0, 0.2, (rows, columns)), rng


def refit(table, **options):
    return decompose(table, refit=True, scale_columns=True, **options)


@pytest.mark.parametrize("levels", [(0, 1), (1, 2), (-0.04, 0.05)])
def test_a_column_of_flags_is_left_alone_and_its_holes_get_flags(levels):
    table, rng = sensors()
    flags = rng.choice(levels, 250, p=(0.8, 0.2)).astype(float)
    flags[:5] = np.nan
    parts = refit(np.c_[table, flags])
    assert parts.outliers.sum() <= 2
    assert set(parts.cleaned[:, -1]) == set(levels)


@pytest.mark.parametrize(("seed", "wet"), [(0, 0.4), (1, 0.4), (5, 0.15)])
def test_rain_is_kept_and_never_negative(seed, wet):
    rng = np.random.default_rng(seed)
    rain = ((rng.random((300, 1)) < wet) * rng.exponential(7, (300, 1)) * rng.lognormal(0, 0.35, (300, 10))).round(1)
    holes = rng.random(rain.shape) < 0.05
    parts = refit(np.where(holes, np.nan, rain))
    assert parts.outliers.sum() < 0.03 * np.count_nonzero(rain)
    assert parts.cleaned.min() == 0
    assert np.corrcoef(parts.cleaned[holes], rain[holes])[0, 1] > 0.8


def test_small_counts_are_no_outliers_but_a_large_one_is():
    counts = np.random.default_rng(0).poisson(0.25, (150, 40))
    counts[7, 7] = 25
    parts = refit(counts)
    assert parts.outliers[7, 7] and parts.outliers.sum() < 0.02 * np.count_nonzero(counts)


def test_four_loose_columns_keep_their_pattern():
    rng = np.random.default_rng(1)
    table = [10, 60, 20, 85] + rng.normal(size=(30, 1)) * [9, 8, 3, 3] + rng.normal(size=(30, 4)) * [4, 4, 2, 5]
    assert refit(table).low_rank[:, 0].std() > 0.7 * table[:, 0].std()


@pytest.mark.parametrize("reading", [0, 58.5])
def test_a_stuck_sensor_is_found(reading):
    table, _ = sensors()
    truth, table[150:, 4] = table.copy(), reading
    parts = refit(table)
    assert parts.outliers[150:, 4].mean() > 0.95 > 5 / 250 > parts.outliers[:150].mean()
    assert np.abs(parts.cleaned - truth).max() < 1.5


def test_doubts_are_warnings_that_name_their_place():
    table, rng = sensors()
    table[:, 2], table[6] = rng.uniform(0, 100, 250), np.nan
    with pytest.warns(UserWarning) as caught:
        parts = refit(pd.DataFrame(table, columns=list("abcdefghij")))
    assert [str(each.message) for each in caught] == list(parts.warnings)
    assert [("row 7," in doubt, "column c," in doubt) for doubt in parts.warnings] == [(True, False), (False, True)]
    with pytest.warns(UserWarning, match="too few"):
        refit(table[:5, :4])
    with pytest.warns(UserWarning, match="refit=True"):
        assert decompose(sensors()[0], tol=1e-3).outliers.any()
    assert refit(sensors()[0]).warnings == ()


def test_a_dataframe_comes_back_with_only_its_faults_and_holes_replaced():
    table, rng = sensors()
    frame = pd.DataFrame(table.round(2), pd.date_range("2026-01-01", periods=250), [f"s{n}" for n in range(10)])
    frame = frame.assign(
        s1=(10 * frame.s1).round().astype("Int64"), site="=north", seen=frame.index, on=rng.random(250) < 0.5
    )
    frame = frame.assign(
        sampleID=rng.permutation(250),
        t=1.7e9 + np.cumsum(rng.integers(50, 70, 250)),
        serial=46000 + np.arange(250) / 24,
    )
    given = frame.copy()
    given.iloc[3, 0], given.iloc[4, 1], given.iloc[5, 1] = 99, pd.NA, 9000
    parts = refit(given)
    assert parts.labels == ("sampleID", "t", "serial")
    assert parts.low_rank.shape == (250, 14)
    assert list(parts.cleaned.dtypes) == list(given.dtypes)
    assert np.argwhere((parts.cleaned != given).fillna(True).to_numpy(bool)).tolist() == [[3, 0], [4, 1], [5, 1]]
    pd.testing.assert_frame_equal(parts.cleaned, frame, rtol=0.02)
    assert "250x14: rank 3, 2 outliers" in repr(parts)
    assert refit(given, labels=["s0", "t", "serial"]).cleaned.iloc[3, 0] == 99
    with pytest.raises(SettingError, match="s0, s1"):
        refit(given, labels=["nothing"])


def test_score_samples_is_the_gaussian_log_likelihood():
    table, _ = sensors(rows=600)
    model, new = RobustPCA().fit(table[:500]), table[500:].copy()
    truth = multivariate_normal(table[:500].mean(axis=0), np.cov(table[:500].T)).logpdf(new)
    assert np.abs(model.score_samples(new) - truth).mean() < 0.5
    new[0, 3], new[1, :4] = new[0, 3] + 3, np.nan
    assert model.score_samples(new).argmin() == 0
