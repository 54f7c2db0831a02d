"""What the study's measures mean, and why ours may differ from the paper's.

The evidence for each reason is in docs/reproduction.md.
"""

import pandas as pd

from rfq_core.study.montecarlo.agreement import FEWEST_REPLICATIONS, STANDARD_ERRORS

MEASURES = {
    "mspe": "Each method is fitted to simulated subjects, some of them outliers, and then predicts "
    "100 clean ones. The **MSPE** is its mean squared error on those, so lower is better. This is "
    "the paper's Table 2.",
    "risee": "Each method is given the true terms. The **RISEE** is the squared distance of its "
    "surfaces from the true ones, relative to their size: 0 is perfect, and 1 is no better than a "
    "flat surface. This is the paper's Table 1.",
    "auc": "The **AUC** is the chance that a planted outlier gets a higher outlier score than an "
    "ordinary subject: 1 is perfect, and 0.5 is a coin's toss. This is the paper's Table 3.",
}
TABLE = (
    "A figure is the median over the replications, and its MAD is their spread. A “no” means that "
    f"ours and the paper's are more than {STANDARD_ERRORS} standard errors apart, which chance "
    "hardly explains. We could not run the authors' program, and ours differs from it on purpose. "
    "The paper has 250 replications a cell, and no refined estimator. Splines and boosting fit "
    "main effects only."
)
TOO_FEW = (
    "There are too few replications to say whether these figures agree with the paper's. "
    f"That takes at least {FEWEST_REPLICATIONS}."
)
COLUMNS = """A row is one setting. Its first columns are:

| Column | Meaning |
|---|---|
| `noise` | The standard deviation of the error |
| `contamination` | The share of outliers |
| `n` | The number of subjects |
| `replications`, `failed` | Simulated samples, and fits that failed on them |

The others are named *measure_model_method*, such as `mspe_selected_tau`, and hold the median over
the replications. With `_mad` they hold its median absolute deviation, and with `_failed` the fits
that failed. The models are `main` effects only, `full` (all terms), `true` and `selected` terms.

| Measure | Meaning |
|---|---|
| `risee` | The surfaces' squared error, relative to their size |
| `risee_recentred` | The same, with the truth taken about the fit's own centre curves |
| `ad`, `ad_across` | The share of normality tests passed, within and across replications |
| `mspe` | The mean squared error on clean new subjects |
| `exact_terms` | The share of replications that select exactly the true terms |
| `auc`, `auc_plain` | How well outliers are ranked, by our score and by the paper's plain depth |
"""
_IF_BETTER = {
    "tau": "Ours has an intercept and a robust start, and may take more components.",
    "classical": "Ours has an intercept, which the paper leaves out, and may take more components.",
}
_IF_WORSE_WITH_OUTLIERS = {"classical": "Its BIC takes more components to fit the outliers."}
_EITHER_WAY = {
    "compression": "This is our own version of it; we have not traced the gap to one setting."
}


def reason_for_difference(cell: pd.Series) -> str:
    """For a row of `beside_paper` that `differs`."""
    higher = cell["value"] > cell["paper"]
    better = higher == (cell["measure"] == "auc")
    return f"Ours is {'better' if better else 'worse'}. {_cause(cell, better)}"


def _cause(cell: pd.Series, better: bool) -> str:
    method = cell["method"]
    if cell["measure"] == "auc" and better:
        return "We take depth among the regular residuals, so outliers do not mask each other."
    if cell["model"] == "main":
        return "The published figures for this model vary more than their spreads imply."
    own = _IF_BETTER if better else _IF_WORSE_WITH_OUTLIERS if cell["contamination"] > 0 else {}
    return own.get(method) or _EITHER_WAY.get(method, "We do not know why.")
