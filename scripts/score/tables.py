"""Plant faults and holes in real tables, and score how each method finds the first and fills the second.

    python -m scripts.score.tables [--alone]

The tables ship with scikit-learn and statsmodels. It needs the `bench` extra.
"""

import argparse
import warnings
from typing import NamedTuple

from rpca_app.runtime.process import tune_process

tune_process()

import numpy as np  # noqa: E402
from sklearn import datasets  # noqa: E402
from sklearn.experimental import enable_iterative_imputer  # noqa: E402, F401
from sklearn.impute import IterativeImputer  # noqa: E402
from statsmodels import datasets as economic  # noqa: E402

from rpca_app import decompose  # noqa: E402
from scripts.markdown import heading, row  # noqa: E402

FAULTS = 0.02  # of the cells
HOLES = 0.05  # of the cells
SIZES = (2, 6)  # of a fault, in standard deviations of its column
SEEDS = 3
MOST_ROWS = 1000
DEVIATIONS = 3.5  # robust ones, from which the other methods call a cell an outlier
STATSMODELS = ("macrodata", "elnino", "longley", "stackloss", "statecrime", "anes96", "star98")


class Answer(NamedTuple):
    outliers: np.ndarray
    filled: np.ndarray


def tables():
    for name in ("iris", "wine", "breast_cancer", "diabetes", "digits"):
        yield name, getattr(datasets, f"load_{name}")().data[:MOST_ROWS].astype(float)
    for name in STATSMODELS:
        frame = getattr(economic, name).load_pandas().data.select_dtypes("number")
        yield name, frame.drop(columns=["year", "YEAR", "quarter"], errors="ignore").to_numpy(float)


def spoilt(table, seed):
    rng = np.random.default_rng(seed)
    chance = rng.random(table.shape)
    faults = (chance < FAULTS) & (table.std(axis=0) > 0)
    holes = chance > 1 - HOLES
    errors = rng.choice([-1, 1], table.shape) * rng.uniform(*SIZES, table.shape) * table.std(axis=0)
    return np.where(holes, np.nan, table + faults * errors), faults, holes


def stands_out(residual):
    sizes = np.abs(residual - np.nanmedian(residual, axis=0))
    deviation = 1.4826 * np.nanmedian(sizes, axis=0)
    return sizes > DEVIATIONS * np.where(deviation > 1e-6, deviation, 1.2533 * np.nanmean(sizes, axis=0))


def standardised(table):
    spread = np.nanstd(table, axis=0)
    middle = np.nanmedian(table, axis=0)
    spread = np.where(spread > 0, spread, 1)
    return (table - middle) / spread, lambda scores: scores * spread + middle


def ours(table):
    parts = decompose(table, refit=True, scale_columns=True)
    return Answer(parts.outliers, parts.cleaned)


def median_rule(table):
    return Answer(stands_out(table), np.where(np.isnan(table), np.nanmedian(table, axis=0), table))


def iterative_imputer(table):
    """Judge a cell by how the regressions of IterativeImputer predict it, since that only fills."""
    scores, restored = standardised(table)
    imputer = IterativeImputer(random_state=0)
    filled = imputer.fit_transform(scores)
    predicted = np.zeros(table.shape)
    for step in imputer.imputation_sequence_[-table.shape[1] :]:
        predicted[:, step.feat_idx] = step.estimator.predict(filled[:, step.neighbor_feat_idx])
    return Answer(stands_out(scores - predicted), restored(filled))


def pyrpca(table):
    """Judge pyrpca's sparse part against the column's spread. It takes no holes, so they start at the median."""
    from pyrpca import rpca_pcp_ialm

    scores, restored = standardised(table)
    low_rank, sparse = rpca_pcp_ialm(np.nan_to_num(scores), max(table.shape) ** -0.5, verbose=False)
    return Answer((np.abs(sparse) > SIZES[0]) & ~np.isnan(table), restored(low_rank))


def score(method, table):
    """Return the F-measure of the faults, the holes' RMS error in deviations, and the share listed when untouched."""
    hits = both = 0
    errors = []
    for seed in range(SEEDS):
        given, faults, holes = spoilt(table, seed)
        answer = method(given)
        hits = hits + (answer.outliers & faults).sum()
        both = both + answer.outliers.sum() + faults.sum()
        errors += [((answer.filled - table) / np.maximum(table.std(axis=0), 1e-9))[holes]]
    return 2 * hits / both, np.sqrt(np.mean(np.concatenate(errors) ** 2)), method(table).outliers.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--alone", action="store_true", help="leave the other methods out")
    peers = {"median rule": median_rule, "IterativeImputer": iterative_imputer, "pyrpca": pyrpca}
    methods = {"rpca-app": ours} | ({} if parser.parse_args().alone else peers)
    warnings.simplefilter("ignore")
    heading("table", "size", *(f"{name}: F, fill" for name in methods), "listed if untouched")
    for name, table in tables():
        scores = [score(method, table) for method in methods.values()]
        cells = (f"{found:.2f}, {fill:.2f}" for found, fill, _ in scores)
        row(name, "x".join(map(str, table.shape)), *cells, f"{scores[0][2]:.1%}")


if __name__ == "__main__":
    main()
