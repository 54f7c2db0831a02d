"""A simulated epidemic in invented regions, with known effects and known reporting faults."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.curves import Curves
from rfq_core.errors import InputError

FIRST_DAY = "2020-09-01"
N_DAYS = 210
LAG_DAYS = 14
LAG_SPREAD_DAYS = 3
BACKLOG_DAYS = 45

_RUN_IN_DAYS = 42
_STEMS = (
    *("Alder", "Bram", "Cinder", "Dun", "Elder", "Fallow", "Gorse", "Heron", "Ivel", "Juniper"),
    *("Kestrel", "Larch", "Marl", "Nettle", "Osier", "Plover", "Quill", "Rowan", "Sedge", "Teasel"),
)
_ENDINGS = ("march", "mere", "moor", "reach", "shire", "strand", "vale", "wold", "fell", "holm")


@dataclass(frozen=True, eq=False)
class Epidemic:
    """Daily `deaths`, `cases`, `mobility` and `rainfall`, and a `population` for each region.

    `backlogs` maps each region that held back its deaths to the day it reported them.
    """

    curves: Curves
    backlogs: dict[str, pd.Timestamp]


def simulate_epidemic(
    n_regions: int = 120, *, n_backlogs: int = 5, random_state: int | None = None
) -> Epidemic:
    """Two waves, in which deaths follow cases by two weeks and rainfall has no effect.

    On the scale log(1 + rate per 100,000), deaths rise with the lagged cases, with mobility,
    and with the product of the two. A few regions report a tenth of their deaths for some
    weeks, and then the rest in one day.
    """
    if not 0 <= n_backlogs <= n_regions:
        raise InputError("Ask for no more backlogs than regions.")
    rng = np.random.default_rng(random_state)
    regions = invented_places(n_regions, rng).rename("region")
    population = np.round(rng.uniform(2e6, 6e6, n_regions), -3)
    days = np.arange(-_RUN_IN_DAYS, N_DAYS)

    def swell(centre: float, width: float, size: float) -> Array:
        return level(size) * _bump(days, centre, width)

    def level(size: float) -> Array:
        # Bounded, so that the only outliers are the planted ones.
        return size * np.sqrt(3) * rng.uniform(-1, 1, (n_regions, 1))

    usual_cases = 3.8 + 1.2 * _bump(days, 70, 25) + 1.5 * _bump(days, 150, 25)
    case_excess = level(0.4) + swell(70, 25, 0.35) + swell(150, 25, 0.35)
    case_excess += _ripples(rng, n_regions, days, 0.12)
    usual_mobility = 85 - 12 * _bump(days, 85, 25) - 18 * _bump(days, 160, 25)
    mobility_excess = level(1.0) + swell(120, 45, 0.5)
    # The product acts through each region's average, so that it is a true double integral.
    exposure = case_excess[:, _RUN_IN_DAYS:].mean(axis=1, keepdims=True)
    contact = mobility_excess[:, _RUN_IN_DAYS:].mean(axis=1, keepdims=True)
    log_cases = usual_cases + case_excess
    log_deaths = 0.6 * _lagged(log_cases) - 1.1 + (0.12 + 0.25 * exposure) * contact

    per_100k = population[:, None] / 1e5
    rainfall = np.exp(1 + level(0.3) + swell(100, 50, 0.3) + _ripples(rng, n_regions, days, 0.2))
    recorded = {
        "deaths": rng.poisson(per_100k * np.expm1(np.maximum(log_deaths, 0))),
        "cases": rng.poisson(per_100k * np.expm1(log_cases)),
        "mobility": usual_mobility + 8 * mobility_excess + rng.normal(0, 1, log_deaths.shape),
        "rainfall": rainfall,
    }
    values = {name: curves[:, _RUN_IN_DAYS:].round(1) for name, curves in recorded.items()}
    dates = pd.date_range(FIRST_DAY, periods=N_DAYS, name="date")
    backlogs = {}
    for row in np.sort(rng.choice(n_regions, n_backlogs, replace=False)):
        release = int(rng.integers(90, N_DAYS - 20))
        _hold_back(values["deaths"][row], release)
        backlogs[regions[row]] = dates[release]
    tables = {name: pd.DataFrame(v, regions, dates, dtype=float) for name, v in values.items()}
    return Epidemic(Curves(tables, pd.DataFrame({"population": population}, regions)), backlogs)


def invented_places(count: int, rng: np.random.Generator) -> pd.Index:
    names = ["".join(parts) for parts in product(_STEMS, _ENDINGS)]
    if count > len(names):
        raise InputError(f"Ask for at most {len(names)} places.")
    return pd.Index(sorted(rng.choice(names, count, replace=False).tolist()))


def _bump(days: np.ndarray, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((days - centre) / width) ** 2)


def _ripples(rng: np.random.Generator, n_regions: int, days: np.ndarray, size: float) -> Array:
    """Local ups and downs of a week or two. Without them a lag could not be told from a level."""
    bumps = np.array([_bump(days, centre, 5) for centre in days[::5]])
    return size * rng.normal(size=(n_regions, len(bumps))) @ bumps / np.linalg.norm(bumps, axis=0)


def _lagged(curves: Array, delay: float = LAG_DAYS) -> Array:
    weights = _bump(np.arange(_RUN_IN_DAYS), delay, LAG_SPREAD_DAYS)
    weights /= weights.sum()
    return np.array([np.convolve(curve, weights)[: len(curve)] for curve in curves])


def _hold_back(deaths: np.ndarray, release: int) -> None:
    weeks = slice(release - BACKLOG_DAYS, release)
    held = deaths[weeks] - deaths[weeks] // 10
    deaths[weeks] -= held
    deaths[release] += held.sum()


def simulate_delay(
    n_subjects: int = 40, n_days: int = 120, *, delay: float = 10, random_state: int | None = None
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """X and y, in which y follows `cases` by about `delay` days with a total effect of 1."""
    rng = np.random.default_rng(random_state)
    days = np.arange(-_RUN_IN_DAYS, n_days)
    cases = _ripples(rng, n_subjects, days, 1.0) + rng.normal(0, 0.3, (n_subjects, len(days)))
    response = _lagged(cases, delay) + _ripples(rng, n_subjects, days, 0.1)
    response += rng.normal(0, 0.1, response.shape)
    dates = pd.date_range(FIRST_DAY, periods=n_days, name="date")
    x, y = (pd.DataFrame(v[:, _RUN_IN_DAYS:], columns=dates) for v in (cases, response))
    return {"cases": x}, y
