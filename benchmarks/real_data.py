"""Every method's five-fold cross-validated error on four real data sets, whoever wins."""

from benchmarks.shared_files import data_file, us_analysis
from benchmarks.table import Row, print_table
from rfq_core import read_curves
from rfq_core.analysis.compare import Candidate, candidates_for, compare
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings

# With lags in the settings, the comparison tries them on axes that are not dates too.
LAGGED = ModelSettings("refined", lags="auto")
PAST_ONLY = ModelSettings("refined", past_only=True)
ANALYSES = {
    "aemet.rda": Settings("logprec", ("temp", "wind.speed"), model=LAGGED),
    "CanadianWeather.rda": Settings("log10precip", ("Temperature.C",), model=LAGGED),
    "DTI.RData": Settings("cca", ("rcst",)),
}
US_TARGETS = {ModelSettings("refined"): 0.20, LAGGED: 0.165}


def first_visits(dataset: Dataset, settings: Settings) -> Settings:
    """Later scans of a person are left out, or the folds would share people."""
    visits = dataset.curves.attributes["visit"]
    return settings.without(*visits.index[visits > 1])


def report(title: str, dataset: Dataset, settings: Settings, is_us: bool = False) -> None:
    candidates = candidates_for(dataset, settings)
    if is_us:
        candidates.append(Candidate("Refined, past only", "refined", PAST_ONLY))
    comparison = compare(dataset, settings, candidates)
    targets = {c.label: US_TARGETS.get(c.model) for c in candidates if is_us and c.model}
    errors = comparison.by_subject.mean().sort_values()
    print_table(
        f"{title}: {settings.response} on {', '.join(settings.predictors)}, "
        f"{len(comparison.by_subject)} subjects",
        (Row(str(label), error, targets.get(str(label))) for label, error in errors.items()),
    )
    for label, reason in comparison.failures.items():
        print(f"  {label} failed: {reason}")
    print(f"  {comparison.verdict}")


def main() -> None:
    if us := us_analysis():
        report("The US analysis", *us, is_us=True)
    for name, settings in ANALYSES.items():
        if path := data_file(name):
            dataset = Dataset(read_curves(path), name, "")
            if "visit" in dataset.curves.attributes:
                settings = first_visits(dataset, settings)
            report(name, dataset, settings)


if __name__ == "__main__":
    main()
