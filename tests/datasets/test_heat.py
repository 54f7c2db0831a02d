import numpy as np
import pytest

from rfq_core.datasets.heat import COLD_LAGS, HEAT_LAGS, cold_effect, heat_effect, simulate_heat


def test_deaths_follow_heat_and_cold_as_planted():
    curves = simulate_heat(random_state=1)
    rates = np.log(curves["deaths"] + 0.5)
    columns = []
    for effect, lags in ((heat_effect, HEAT_LAGS), (cold_effect, COLD_LAGS)):
        values = effect(curves["temperature"].to_numpy())
        columns.append([np.convolve(row, lags, "valid") for row in values])
    tables = np.array([rates.to_numpy()[:, len(HEAT_LAGS) - 1 :], *columns])
    for axis in (1, 2):
        tables -= tables.mean(axis=axis, keepdims=True)
    y, *X = tables.reshape(3, -1)
    assert np.linalg.lstsq(np.transpose(X), y)[0] == pytest.approx([1, 1], abs=0.12)
    assert HEAT_LAGS[:4].sum() > 0.9 > 0.25 > COLD_LAGS[:4].sum()
