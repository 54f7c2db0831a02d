"""The estimator's settings, each declared once.

Its check, flag, control and saved field follow from the declaration. Nothing heavy is imported
here, because `rfq --help` reads it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from math import inf
from numbers import Integral, Real
from typing import Any, Self

from rfq_core.errors import InputError
from rfq_core.model.registry import METHODS, PAPERS, Method, method_named


@dataclass(frozen=True)
class Setting:
    """How one setting is named, explained and checked.

    It `holds` a plain value of that type, within `limits` or among `choices`; None is for a setting
    with a grammar of its own. A `common` one belongs to every method. A method without a
    `decisive` one refuses it, where it would only warn of another.
    """

    label: str
    help: str
    holds: type | None = None
    limits: tuple[float, float | None] | None = None
    choices: tuple[str, ...] = ()
    flag: str | None = None
    metavar: str | None = None
    common: bool = False
    decisive: bool = False


def _setting(default: Any, *about: Any, **more: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(*about, **more)})


@dataclass(frozen=True)
class ModelSettings:
    """The arguments of `FunctionOnFunctionRegression`, with tuples for its lists."""

    method: str = _setting(PAPERS.name, "Method", "The estimator.", common=True)
    terms: str | tuple[tuple[str, ...], ...] = _setting(
        "select",
        "Terms",
        "select, main, full, or terms such as: cases tests cases:tests.",
        metavar="TERM",
        common=True,
    )
    lags: str | tuple[int, ...] | None = _setting(
        None, "Lags", "auto, or lags in time points.", metavar="STEPS", decisive=True
    )
    past_only: bool = _setting(
        False,
        "Past only",
        "The prediction at a time uses no value of a predictor after that time.",
        bool,
        decisive=True,
    )
    k_y: int | None = _setting(
        None,
        "Response components, K_Y",
        "How many shapes describe the response. Left unset, the RBIC chooses.",
        int,
        (1, 200),
        metavar="K",
    )
    k_x: int | None = _setting(
        None,
        "Predictor components, K_X",
        "How many shapes describe each predictor. More draw finer surfaces, but an interaction "
        "costs the square of this number. Left unset, the RBIC chooses.",
        int,
        (1, 200),
        metavar="K",
    )
    n_basis: int = _setting(
        20,
        "B-splines",
        "Each curve is first smoothed with this many splines. More keep finer detail.",
        int,
        (4, 200),
        metavar="N",
    )
    alpha: float = _setting(
        0.8,
        "Share of subjects kept, α",
        "The RBIC judges a model on this share of the subjects, those that fit best. Lower it "
        "if you expect more outliers than the rest.",
        float,
        (0.5, 1),
        metavar="SHARE",
    )
    random_state: int = _setting(
        0,
        "Seed",
        "Starts the random subsamples and bootstraps. One seed gives one result.",
        int,
        (0, None),
        flag="--seed",
        metavar="N",
        common=True,
    )
    family: str = _setting(
        "gaussian",
        "Family",
        "With count, the response is taken as counts, and effects are rate ratios.",
        str,
        choices=("gaussian", "count"),
        decisive=True,
    )
    exposure: str | None = _setting(
        None,
        "Exposure",
        "For counts: the attribute or curve that holds the population at risk.",
        str,
        metavar="NAME",
        decisive=True,
    )
    trend: bool = _setting(
        False,
        "A slow trend for each subject",
        "Lagged effects then rest on quicker changes alone. Use it where seasons or trends differ "
        "between subjects for reasons of their own.",
        bool,
        decisive=True,
    )

    def __post_init__(self) -> None:
        if isinstance(self.terms, Iterable) and not isinstance(self.terms, str):
            terms = tuple(tuple(t) if isinstance(t, tuple | list) else (t,) for t in self.terms)
            object.__setattr__(self, "terms", terms)
        if isinstance(self.lags, Iterable) and not isinstance(self.lags, str):
            steps = tuple(int(lag) if isinstance(lag, Integral) else lag for lag in self.lags)
            object.__setattr__(self, "lags", steps)

    @property
    def offers(self) -> Method:
        """The chosen method's entry in the registry."""
        return method_named(self.method)

    @property
    def counts(self) -> bool:
        return self.family == "count"

    @property
    def may_have_lags(self) -> bool:
        return self.lags is not None or bool(self.past_only) or self.offers.chooses_timing

    def takes(self, name: str) -> bool:
        """Whether the chosen method has this setting."""
        return SETTINGS[name].common or name in self.offers.settings

    def arguments(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in SETTINGS)
        return {key: list(value) if isinstance(value, tuple) else value for key, value in values}

    def with_method(self, method: str) -> Self:
        """Switch method, letting go of the settings that the new one does not have."""
        switched = replace(self, method=method)
        return replace(switched, **{name: DEFAULTS[name] for name in switched._foreign()})

    def check(self) -> list[str]:
        """Refuse what cannot be fitted. Returns a sentence for each setting that has no effect."""
        for name, setting in SETTINGS.items():
            _check_plain(name, getattr(self, name), setting)
        notes = []
        for name in self._foreign():
            given = f"{name}={getattr(self, name)!r}"
            owners = [f'"{other}"' for other, method in METHODS.items() if name in method.settings]
            needed = f"method={' or '.join(owners)}"
            if SETTINGS[name].decisive:
                raise InputError(f"{given} would need {needed}. Choose that, or leave {name} out.")
            notes.append(f'{given} is ignored by method="{self.method}". It is for {needed}.')
        steps = self.lags if isinstance(self.lags, tuple) else ()
        sound = steps and all(isinstance(step, int) and step >= 0 for step in steps)
        if not (sound or self.lags in (None, "auto")):
            raise InputError(
                f"lags={self.arguments()['lags']!r} is not known. "
                'Use None, "auto", or grid steps such as [0, 7, 14].'
            )
        if self.exposure is not None and not self.counts:
            raise InputError('An exposure is for counts. Add family="count", or leave it out.')
        return notes

    def _foreign(self) -> list[str]:
        """The settings that were changed, although the method does not have them."""
        return [
            name
            for name, default in DEFAULTS.items()
            if not self.takes(name) and (getattr(self, name) or None) != (default or None)
        ]


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(ModelSettings)}
DEFAULTS: dict[str, Any] = {f.name: f.default for f in fields(ModelSettings)}


def _check_plain(name: str, value: Any, setting: Setting) -> None:
    if value is None and not DEFAULTS[name]:
        return
    if setting.holds is bool and value not in (True, False):
        raise InputError(f"{name}={value!r} must be True or False.")
    if setting.choices and value not in setting.choices:
        allowed = " or ".join(map(repr, setting.choices))
        raise InputError(f"{name}={value!r} is not known. Use {allowed}.")
    if setting.holds is str and not isinstance(value, str):
        raise InputError(f"{name} must be a name. Put its values in X, and give their name there.")
    if setting.limits:
        least, most = setting.limits
        kind, what = (Integral, "a whole number") if setting.holds is int else (Real, "a number")
        if not (isinstance(value, kind) and least <= float(value) <= (most or inf)):
            span = f"from {least} " + (f"to {most}" if most else "up")
            raise InputError(f"{name}={value!r} must be {what} {span}.")
