"""Simulated deaths in invented cities, which rise in both heat and cold."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from rfq_core.arrays import Array
from rfq_core.data.curves import Curves
from rfq_core.datasets.epidemic import invented_places

FIRST_DAY = "2021-01-01"
MILDEST = 18.0  # °C
LONGEST_LAG = 21

_LAGS = np.arange(LONGEST_LAG + 1)
HEAT_LAGS, COLD_LAGS = (w / w.sum() for w in (0.5**_LAGS, _LAGS**2 * np.exp(-_LAGS / 2.2)))


def heat_effect(temperature: ArrayLike) -> Array:
    """The log rate ratio of lasting heat against `MILDEST`."""
    return 0.003 * np.maximum(np.asarray(temperature) - MILDEST, 0) ** 2


def cold_effect(temperature: ArrayLike) -> Array:
    return 0.001 * np.maximum(MILDEST - np.asarray(temperature), 0) ** 2


def simulate_heat(n_cities: int = 30, *, random_state: int | None = None) -> Curves:
    """A year of daily `deaths`, `temperature` and `humidity`, and a `population` for each city.

    Heat acts within days and cold over two weeks. Humidity falls on warm days and has no effect.
    The curves begin `LONGEST_LAG` days before `FIRST_DAY`, so that its causes are known.
    """
    rng = np.random.default_rng(random_state)
    cities = invented_places(n_cities, rng).rename("city")
    population = np.round(rng.uniform(1e6, 5e6, n_cities), -3)
    days = np.arange(-2 * LONGEST_LAG, 365)

    def weather(size: float, n_rows: int = n_cities) -> Array:
        """Spells of about a week, with the standard deviation `size`."""
        return lfilter([0.6 * size], [1, -0.8], rng.normal(size=(n_rows, len(days))))

    winter = np.cos(2 * np.pi * (days - 20) / 365)
    spells = weather(1.5, 1) + weather(3.0)
    temperature = rng.uniform(11, 15, (n_cities, 1)) - 9 * winter + spells
    humidity = np.clip(70 + 8 * winter - 1.5 * spells + weather(6.0), 10, 100)
    log_ratio = lfilter(HEAT_LAGS, 1, heat_effect(temperature))
    log_ratio += lfilter(COLD_LAGS, 1, cold_effect(temperature))
    # Winter also brings deaths that the temperature does not explain.
    log_ratio += 0.05 * winter + rng.normal(0, 0.08, (n_cities, 1))
    deaths = rng.poisson(2.4e-5 * population[:, None] * np.exp(log_ratio))

    dates = (pd.Timestamp(FIRST_DAY) + pd.to_timedelta(days[LONGEST_LAG:], "D")).rename("date")
    recorded = {"deaths": deaths, "temperature": temperature, "humidity": humidity}
    tables = {
        name: pd.DataFrame(values[:, LONGEST_LAG:].round(1), cities, dates, dtype=float)
        for name, values in recorded.items()
    }
    return Curves(tables, pd.DataFrame({"population": population}, cities))
