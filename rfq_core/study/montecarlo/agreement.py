"""Our cells beside the paper's, and which of them differ by more than chance."""

import numpy as np
import pandas as pd

from rfq_core.study.montecarlo.tables import CELL, packaged_cells

STANDARD_ERRORS = 3
# A median of AUCs can have no spread at all, since most of them are exactly 1.
AUC_SLACK = 0.005
# With fewer, the MAD says too little of the spread for any difference to be judged.
FEWEST_REPLICATIONS = 10


def beside_paper(cells: pd.DataFrame) -> pd.DataFrame:
    """`cells` with the `paper`'s value and `paper_mad`, the Monte-Carlo `error`, and `differs`.

    A median of R values has the standard error √(π / 2R) · MAD. The paper gives no spread for
    the AUC, so ours stands in. AD% is a share of 4R tests, with a binomial error. A cell
    is `judged` if the paper has it and ours has enough replications; no other `differs`.
    """
    published = packaged_cells("published")[[*CELL, "value", "mad", "replications"]]
    names = {"value": "paper", "mad": "paper_mad", "replications": "paper_replications"}
    both = cells.merge(published.rename(columns=names), on=CELL, how="left")
    ours, theirs = (both["replications"] - both["failed"]).clip(lower=1), both["paper_replications"]
    spread = both["paper_mad"].fillna(both["mad"])
    of_medians = np.pi / 2 * (both["mad"] ** 2 / ours + spread**2 / theirs)
    of_shares = both["paper"] * (1 - both["paper"]) * (1 / ours + 1 / theirs) / 4
    error = np.sqrt(of_medians.where(both["measure"] != "ad", of_shares))
    allowed = np.maximum(STANDARD_ERRORS * error, AUC_SLACK * (both["measure"] == "auc"))
    judged = both["paper"].notna() & (ours >= FEWEST_REPLICATIONS)
    differs = judged & ((both["value"] - both["paper"]).abs() > allowed)
    return both.assign(error=error, judged=judged, differs=differs).drop(
        columns="paper_replications"
    )
