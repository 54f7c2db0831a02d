"""The methods, and what each offers. No other file asks for a method by its name.

Nothing heavy is imported here, because `rfq --help` reads this table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

from rfq_core.errors import InputError

# fit(sample, options, progress) -> Fit. Those types lie above this table, so it cannot name them.
Fitter = Callable[..., Any]


@dataclass(frozen=True)
class Method:
    """One estimator.

    `fitter` is its function, or "module:function" to import it on first use. `settings` are
    those that it takes beyond the common ones. `criterion` names its table over (K_Y, K_X), if
    it has one. Its outlier `score` is a z-score, or minus a depth. A method that
    `chooses_timing` decides for itself whether to fit lags.
    """

    name: str
    label: str
    summary: str
    fitter: Fitter | str
    settings: tuple[str, ...] = ()
    robust: bool = True
    criterion: str | None = None
    score: Literal["score", "depth"] = "score"
    chooses_timing: bool = False

    @property
    def fit(self) -> Fitter:
        return resolve_name(self.fitter) if isinstance(self.fitter, str) else self.fitter

    @property
    def has_lags(self) -> bool:
        return "lags" in self.settings


METHODS: dict[str, Method] = {}
# Methods that Compare and the study run beside ours. They only predict.
BASELINES = {
    "mean": "Mean curve",
    "splines": "Penalised splines",
    "boosting": "Boosting",
    "compression": "Signal compression",
}


def register(method: Method) -> Method:
    """Offer a method in the estimator, the commands, Compare, the pages and saved files."""
    METHODS[method.name] = method
    return method


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"method={name!r} is not known. Use {', '.join(map(repr, METHODS))}.")
    return METHODS[name]


def method_label(name: str) -> str:
    """What to call an estimator or a baseline."""
    return METHODS[name].label if name in METHODS else BASELINES[name]


_TRUNCATION = ("k_y", "k_x", "n_basis")
_TIMING = ("lags", "past_only", "family", "exposure", "trend")

PAPERS = register(
    Method(
        "tau",
        "Robust τ",
        "The paper's estimator. A minority of outlying subjects hardly moves it.",
        "rfq_core.model.truncated:fit_tau",
        (*_TRUNCATION, "alpha"),
        criterion="RBIC",
        score="depth",
    )
)
register(
    Method(
        "classical",
        "Classical",
        "Least squares, for comparison. A few outlying subjects can ruin it.",
        "rfq_core.model.truncated:fit_classical",
        _TRUNCATION,
        robust=False,
        criterion="BIC",
        score="depth",
    )
)
register(
    Method(
        "refined",
        "Refined",
        "Robust too, and usually more accurate. It can add lags and use only the past.",
        "rfq_core.model.automatic:fit_refined",
        _TIMING,
    )
)
AUTO = register(
    Method(
        "auto",
        "Automatic",
        "Refined, with delays where the curves share a time axis and held-out error favours them.",
        "rfq_core.model.automatic:fit_auto",
        _TIMING,
        chooses_timing=True,
    )
)
