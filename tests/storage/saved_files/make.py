"""Write simulated .rfq files of every method and family, and what they must predict.

Run this with a release's code, as `make.py PREFIX`. Files of earlier releases stay as they are.
"""

import sys
from pathlib import Path

from rfq_core import Preparation, Steps
from rfq_core.analysis.held_out import held_out
from rfq_core.analysis.predict import predict
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.storage import saved

TERMS = ["cases", "mobility", "coast", ("cases", "mobility")]
MODELS = {
    "tau": ModelSettings("tau", TERMS),
    "classical": ModelSettings("classical", TERMS),
    "auto": ModelSettings("auto", ["population", "coast"]),
    "auto-lags": ModelSettings("auto", [*TERMS[:2], ("cases", "cases")], lags=[0, 1, 2, 3]),
    "counts": ModelSettings("refined", TERMS, family="count", exposure="population"),
    "counts-lags-past": ModelSettings("refined", TERMS[:2], past_only=True, family="count"),
    "refined": ModelSettings("refined", ["cases", "population"]),
    "refined-lags": ModelSettings("refined", TERMS, lags="auto"),
    "refined-lags-past": ModelSettings("refined", TERMS[:2], lags=[0, 2, 4], past_only=True),
    "counts-lags": ModelSettings("auto", ["cases"], "auto", family="count", exposure="population"),
}


def main(prefix):
    full = simulate_epidemic(40, n_backlogs=2, random_state=0).curves
    tables = {
        name: full[name].iloc[:, 40:160:6].round() for name in ("deaths", "cases", "mobility")
    }
    tables["cases"].iloc[0, 5:12] = float("nan")
    facts = full.attributes.assign(coast=["east", "west"] * 20)
    dataset = Dataset(Curves(tables, facts), "Simulated epidemic", simulated=True)
    rate = Steps(per_100k=True, transform="log")
    preparation = Preparation({"deaths": rate, "cases": rate}, population="population")
    for name, model in MODELS.items():
        predictors = tuple(name for term in model.terms for name in term)
        settings = Settings("deaths", predictors, preparation, model)
        result = run(dataset, settings)
        held_out(result)
        path = Path(__file__).with_name(f"{prefix}-{name}.rfq")
        saved.save(result, path)
        predict(result).table().iloc[::97].to_csv(path.with_suffix(".csv"), index_label="row")


if __name__ == "__main__":
    main(sys.argv[1])
