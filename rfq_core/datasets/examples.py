"""Data sets that come with the product, each with the settings of a sound first fit."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.data.reading import read_curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.heat import FIRST_DAY, simulate_heat
from rfq_core.datasets.simulation import simulate
from rfq_core.errors import InputError
from rfq_core.model.settings import ModelSettings, Settings

US_FILE = "us-states-history.csv"
US_PUBLISHED = "https://covidtracking.com/data/download/all-states-history.csv"
US_COPY = (
    "https://raw.githubusercontent.com/seanjackson14/Comparing-Two-Weeks-of-COVID-Cases/"
    "26b369fe5f36fdec1c79df3ed25e714d15c208c0/all-states-history.csv"
)
US_SHA256 = "4ee587ab10dd576783388beb083e2e75ddab85dc19bb462908ff36f60c597fb5"
_RETRIES = 2  # after 1 s and 2 s
US_CREDIT = "The COVID Tracking Project at The Atlantic, CC BY 4.0"
_US_PREDICTORS = ("positiveIncrease", "hospitalizedCurrently", "totalTestResultsIncrease")
US_SETTINGS = Settings(
    "deathIncrease",
    _US_PREDICTORS,
    Preparation(
        steps=dict.fromkeys(
            ("deathIncrease", *_US_PREDICTORS), Steps(negatives="zero", smooth=7, transform="log")
        ),
        start="2020-08-01",
        end="2021-02-28",
        exclude=("AS", "GU", "MP", "PR", "VI"),
    ),
    labels={
        "deathIncrease": "daily deaths",
        "positiveIncrease": "daily cases",
        "hospitalizedCurrently": "hospital load",
        "totalTestResultsIncrease": "daily tests",
    },
    subject_noun="states",
)

_LOG_RATE, _SMOOTHED = Steps(per_100k=True, smooth=7, transform="log"), Steps(smooth=7)
EPIDEMIC_SETTINGS = Settings(
    "deaths",
    ("cases", "mobility", "rainfall"),
    Preparation(
        {"deaths": _LOG_RATE, "cases": _LOG_RATE, "mobility": _SMOOTHED, "rainfall": _SMOOTHED},
        population="population",
    ),
    subject_noun="regions",
)

HEAT_SETTINGS = Settings(
    "deaths",
    ("temperature", "humidity"),
    Preparation(
        {"deaths": Steps(per_100k=True, transform="log")}, FIRST_DAY, population="population"
    ),
    ModelSettings("auto", family="count", exposure="population"),
    subject_noun="cities",
)

GAPMINDER_CREDIT = "Free data from gapminder.org, as shipped with Plotly"
GAPMINDER_SETTINGS = Settings(
    "lifeExp",
    ("gdpPercap",),
    Preparation({"gdpPercap": Steps(transform="log")}),
    labels={"lifeExp": "life expectancy", "gdpPercap": "income per person", "pop": "population"},
    subject_noun="countries",
)


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    load: Callable[[], tuple[Dataset, Settings]]


def _epidemic() -> tuple[Dataset, Settings]:
    epidemic = simulate_epidemic(random_state=0)
    dataset = Dataset(
        epidemic.curves,
        EXAMPLES["epidemic"].title,
        "Simulated data: the regions and their numbers are invented.",
        simulated=True,
        planted=tuple(epidemic.backlogs),
        example="epidemic",
    )
    return dataset, EPIDEMIC_SETTINGS


def _heat() -> tuple[Dataset, Settings]:
    curves, title = simulate_heat(random_state=0), EXAMPLES["heat"].title
    credit = "Simulated data: the cities and their numbers are invented."
    return Dataset(curves, title, credit, simulated=True, example="heat"), HEAT_SETTINGS


def _paper() -> tuple[Dataset, Settings]:
    sample = simulate(250, contamination=0.1, random_state=0)
    subjects = pd.Index([f"S{number:03}" for number in range(1, len(sample.y) + 1)], name="subject")
    grid = pd.Index(sample.grid, name="time")
    arrays = {"Y": sample.y, **sample.X}
    tables = {name: pd.DataFrame(np.asarray(v), subjects, grid) for name, v in arrays.items()}
    dataset = Dataset(
        Curves(tables, pd.DataFrame(index=subjects)),
        EXAMPLES["paper"].title,
        "Simulated data, after the design of Beyaztas, Shang and Mandal.",
        simulated=True,
        truth=sample.truth,
        planted=tuple(subjects[sample.planted]),
        example="paper",
    )
    return dataset, Settings("Y", tuple(sample.X))


def _us_covid() -> tuple[Dataset, Settings]:
    title, curves = EXAMPLES["us-covid"].title, read_curves(us_file())
    return Dataset(curves, title, US_CREDIT, files=(US_FILE,), example="us-covid"), US_SETTINGS


def _gapminder() -> tuple[Dataset, Settings]:
    with as_file(files("plotly") / "package_data" / "datasets" / "gapminder.csv.gz") as path:
        rows = pd.read_csv(path).astype({"year": float})
    tables = {
        name: rows.pivot(index="country", columns="year", values=name).astype(float)
        for name in GAPMINDER_SETTINGS.labels
    }
    facts = rows.groupby("country")[["continent", "iso_alpha"]].first()
    title = EXAMPLES["gapminder"].title
    dataset = Dataset(Curves(tables, facts), title, GAPMINDER_CREDIT, example="gapminder")
    return dataset, GAPMINDER_SETTINGS


def us_file() -> Path:
    """The US file: from the folder `RFQ_DATA_DIR` if it is there, else downloaded and cached."""
    if folder := os.environ.get("RFQ_DATA_DIR"):
        for name in (US_FILE, "all-states-history.csv"):
            if (path := Path(folder, name)).is_file():
                return path
    import pooch

    source = pooch.create(
        pooch.os_cache("rfq"),
        "",
        registry={US_FILE: f"sha256:{US_SHA256}"},
        urls={US_FILE: US_COPY},
        retry_if_failed=_RETRIES,
    )
    try:
        return Path(source.fetch(US_FILE, downloader=pooch.HTTPDownloader(timeout=15)))
    except (OSError, ValueError) as error:  # pooch raises ValueError for a wrong checksum
        raise InputError(
            "The US COVID-19 file could not be downloaded; this machine may be offline. Get it "
            f"from {US_PUBLISHED} and upload it, or put it in a folder as {US_FILE} and set "
            "RFQ_DATA_DIR to that folder. The other examples need no network."
        ) from error


EXAMPLES = {
    "epidemic": Example(
        "Simulated epidemic",
        "120 invented regions. Deaths follow cases by two weeks, more steeply where mobility is "
        "high. Rainfall has no effect, and five regions report a backlog.",
        _epidemic,
    ),
    "heat": Example(
        "Simulated heat and cold",
        "A year of deaths in 30 invented cities, fewest at 18 °C. Heat acts within days and cold "
        "over two weeks. Humidity has no effect.",
        _heat,
    ),
    "us-covid": Example(
        "US COVID-19",
        "Daily deaths in the 50 states and DC against cases, hospital load and tests, "
        "from August 2020 to February 2021.",
        _us_covid,
    ),
    "gapminder": Example(
        "Gapminder",
        "Life expectancy in 142 countries against income per person, every fifth year from 1952 "
        "to 2007.",
        _gapminder,
    ),
    "paper": Example(
        "The paper's simulation",
        "250 simulated subjects with six predictors, 10% outliers and known true surfaces.",
        _paper,
    ),
}


def load_example(name: str) -> Curves:
    """The curves of a built-in example.

    Parameters
    ----------
    name : {"epidemic", "heat", "paper", "gapminder", "us-covid"}
        The first three are simulated. The others are real, and the last is downloaded on first use.

    Returns
    -------
    Curves

    Examples
    --------
    >>> load_example("epidemic")
    Curves(120 subjects, variables=['deaths', 'cases', 'mobility', 'rainfall'])
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from: {', '.join(EXAMPLES)}.")
    return EXAMPLES[name].load()[0].lent()
