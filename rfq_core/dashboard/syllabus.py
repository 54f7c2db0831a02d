"""The five lessons: their words, their controls, and how a link names them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rfq_core.figures import lessons as charts
from rfq_core.figures.style import Chart
from rfq_core.study.lessons import COMPONENT_COUNTS, DISTANCES, N_SUBJECTS


@dataclass(frozen=True)
class Control:
    """`name` is the parameter in a link. `options` maps each value to its label."""

    name: str
    label: str
    options: Mapping[Any, str]
    default: Any

    def read(self, text: str) -> Any | None:
        """The option that a link's text stands for, or None if there is none."""
        if isinstance(self.default, str):
            return text if text in self.options else None
        try:
            return next((option for option in self.options if option == float(text)), None)
        except ValueError:
            return None


@dataclass(frozen=True)
class Lesson:
    """`chart` takes the values of the controls, in their order."""

    title: str
    text: str
    controls: tuple[Control, ...]
    chart: Callable[..., Chart]
    data: str = f"Simulated data: {N_SUBJECTS} subjects, four predictors, main effects only."


def _numbers(*values: float, spec: str = "g") -> dict[float, str]:
    return {value: format(value, spec) for value in values}


_KIND = Control(
    "kind",
    "Kind of outlier",
    {
        "paper": "Far too high, as in the paper",
        "leverage": "Wrong predictors",
        "wiggle": "Wiggles",
        "shift": "Shifts",
        "spike": "Single spikes",
    },
    "paper",
)

LESSONS = {
    "surfaces": Lesson(
        "1 · Surfaces",
        "Here β(s, t) is a ridge above the diagonal, so Y echoes X2 after a delay, and γ(r, s, t) "
        "changes that echo when X1 is higher at time r. **Move the bump and watch the echo "
        "follow. Then put it at 0.7 and change the bump in X1.**",
        (
            Control(
                "at", "Time of the bump in X2", _numbers(*(i / 20 for i in range(2, 19))), 0.25
            ),
            Control("partner", "Size of the bump in X1", _numbers(-0.5, -0.25, 0, 0.25, 0.5), 0.25),
        ),
        charts.bump_chart,
        "A simulated model: these are its true surfaces, and nothing is estimated.",
    ),
    "least-squares": Lesson(
        "2 · Least squares",
        "Least squares counts a subject by its squared error, so a few far ones outvote all the "
        "rest. The τ-estimator caps what any subject can cost, and fits the majority. **Start "
        "with no outliers, where the two agree, and add some.**",
        (
            Control(
                "share", "Share of outliers", _numbers(*(i / 20 for i in range(9)), spec=".0%"), 0.1
            ),
            _KIND,
            Control("size", "Their size", {size: f"× {size:g}" for size in (0.5, 1, 2, 4, 8)}, 1),
        ),
        charts.contest_chart,
    ),
    "influence": Lesson(
        "3 · Influence",
        "Add one subject, and push its response away from where it belongs. The classical "
        "estimate follows without bound. The robust one lets go once the subject stops being "
        "plausible, and after that the distance makes no difference. **Move the subject to 1 and "
        "beyond, then give it an unusual predictor as a lever.**",
        (
            Control("distance", "Distance moved", _numbers(*DISTANCES), 0.2),
            Control("x1", "Its X1", {"ordinary": "Ordinary", "large": "Tripled"}, "ordinary"),
        ),
        lambda distance, x1: charts.influence_chart(distance, x1 == "large"),
    ),
    "breakdown": Lesson(
        "4 · Breakdown",
        "The breakdown point is the share of bad subjects that a method can bear. For least "
        "squares it is zero. No method can bear more than half, for then nothing tells which half "
        "is right, and outliers that agree with each other win sooner. **Compare the kinds.**",
        (_KIND,),
        charts.breakdown_chart,
    ),
    "rbic": Lesson(
        "5 · RBIC",
        "More components always fit the sample better, but the late ones fit its noise. The RBIC "
        "adds a penalty for each to the misfit of the best 80% of subjects, so outliers have no "
        "say. It errs on the simple side. **Go from one component to eight. Then raise the noise, "
        "and see the late components turn from a help into a harm.**",
        (
            Control("k", "Components of each predictor (K_X)", _numbers(*COMPONENT_COUNTS), 4),
            Control("noise", "Noise", _numbers(0.1, 0.25, 0.5, 1, 2), 0.1),
        ),
        charts.trade_off_chart,
        f"Simulated data: {N_SUBJECTS} subjects, of whom 10% are outliers, and four predictors.",
    ),
}
LESSON = Control("lesson", "Lesson", {key: each.title for key, each in LESSONS.items()}, "surfaces")
