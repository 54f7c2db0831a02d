"""What one user has loaded, chosen and fitted. It is kept for her browser tab."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any

from rfq_core.analysis.carry import Renaming, carried_over
from rfq_core.analysis.families import on_log_scale
from rfq_core.analysis.run import Result, prepare_for
from rfq_core.dashboard.background import forget, ticket_for
from rfq_core.dashboard.fits import PAIR, Fits, names
from rfq_core.dashboard.scorer import preparing
from rfq_core.dashboard.tab import desk
from rfq_core.dashboard.upload import Upload
from rfq_core.data.preparation import Prepared
from rfq_core.data.reading import Offer, TableReading
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison
    from rfq_core.figures.style import Chart

# The names of the background jobs that belong to a workspace.
LOADING, FITTING, COMPARING = "load", "fit", "compare"

KEEP_ONLY = "Keep only some"  # the choice of "subjects" under which newcomers are left out

_SUGGESTED = frozenset(["steps", "start", "end"])  # the fields of a preparation that follow values
_serial_numbers = count()


@dataclass
class Workspace:
    """One dataset and all that belongs to it. Loading other data makes a new workspace.

    `result` is the one of the `fits` that the pages show, and `settings.model` is the model that
    the controls edit. `models` has each method's settings as they were last sent to be fitted.
    Unless the user has `pinned` a method, the pages turn to the best when the scores are in.
    """

    dataset: Dataset
    settings: Settings
    result: Result | None = None
    upload: Upload | None = None
    tables: tuple[TableReading, ...] = ()
    offers: tuple[Offer, ...] = ()
    declined: tuple[Offer, ...] = ()
    lost: tuple[str, ...] = ()  # choices that did not apply to the data once it had changed
    edited: frozenset[str] = frozenset()  # what she had changed before the data did
    fits: Fits = field(init=False)
    models: dict[str, ModelSettings] = field(init=False)
    pinned: bool = field(init=False)
    news: Fits | None = field(init=False, default=None)  # as last taken from the running job
    choices: dict[str, Any] = field(default_factory=dict)  # of view, and of whom to predict
    comparisons: dict[Hashable, "Comparison"] = field(default_factory=dict)
    tiles: dict[tuple[Result, bool, str], "Chart"] = field(default_factory=dict)  # of the Overview
    editions: Counter[str] = field(default_factory=Counter)  # of each bound widget
    serial: int = field(default_factory=lambda: next(_serial_numbers))
    previews: dict[Hashable, Prepared] = field(default_factory=dict)
    _callbacks: dict[str, Callable[[], None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.fits, self.pinned = Fits.of(self.result), self.result is not None
        self.models = {self.method: self.settings.model}
        self._first_settings = self.settings

    @property
    def has_own_fit(self) -> bool:
        """Whether other data would destroy a fit that one click cannot bring back."""
        if self.result is None or self.upload or self.dataset.example not in EXAMPLES:
            return self.result is not None
        usual = self._first_settings
        return data_choices(self.fits.asked or usual) != data_choices(usual) or any(
            result.settings.model != usual.model.with_method(method)
            for method, result in self.fits.results.items()
        )

    @property
    def is_fitted(self) -> bool:
        """Whether the result on show is the one that the settings ask for."""
        return self.result is not None and self.result.settings == self.settings_for(self.method)

    @property
    def method(self) -> str:
        return self.settings.model.method

    @property
    def counts(self) -> bool:
        """Whether any of the models that Fit would fit takes the response as counts."""
        return any(self.model_for(method).counts for method in (*self.models, self.method))

    def model_for(self, method: str) -> ModelSettings:
        """A method's own settings, less any terms of predictors that have left."""
        if method == self.method:
            return self.settings.model
        model = self.models.get(method) or self.settings.model.with_method(method)
        if isinstance(model.terms, str):
            return model
        terms = tuple(term for term in model.terms if set(term) <= set(self.settings.predictors))
        return replace(model, terms=terms or "select")

    def settings_for(self, method: str) -> Settings:
        """As they would be fitted. Beside a count model, the others work on the log scale."""
        model = self.model_for(method)
        counting = [m for m in map(self.model_for, (*self.models, self.method)) if m.counts]
        if model.counts or not counting:
            return replace(self.settings, model=model).applied()
        logged = on_log_scale(self.dataset.curves, replace(self.settings, model=counting[0]))
        return replace(logged, model=model)

    def plan(self) -> list[Settings]:
        """What Fit would fit: the pair, and the user's other methods. A pinned one comes first."""
        methods = dict.fromkeys([*[self.method] * self.pinned, *PAIR, *self.models, self.method])
        return [self.settings_for(method) for method in methods]

    def show(self, method: str) -> None:
        """Turn the controls to a method, and the pages too if it has been fitted."""
        self.settings = replace(self.settings, model=self.model_for(method))
        self.result = self.fits.results.get(method, self.result)

    def amended(self, new: "Workspace") -> "Workspace":
        """`new` with the choices made here. It has this data read again, added to or cut down."""
        only = self.choices.get("subjects") == KEEP_ONLY
        carried = carried_over(self.dataset, self.settings, new.dataset, only)
        settings, first = carried.settings, self._first_settings
        edited = self.edited | {
            name
            for name in _SUGGESTED
            if getattr(self.settings.preparation, name) != getattr(first.preparation, name)
        }
        edited |= {"settings"} if self.settings != first else set()
        # What was suggested for a misread file is no choice to keep.
        if self.upload and new.upload and self.upload.files == new.upload.files:
            if carried.lost and not edited:
                return replace(new, declined=self.declined)
            if settings.names == new.settings.names:
                fresh = {n: getattr(new.settings.preparation, n) for n in _SUGGESTED - edited}
                settings = settings.with_preparation(**fresh)
        space = Workspace(
            new.dataset,
            settings,
            upload=new.upload,
            tables=new.tables,
            offers=new.offers,
            declined=self.declined,
            lost=carried.lost,
            edited=edited,
            choices=dict(self.choices),
        )
        names = Renaming(self.dataset.curves, new.dataset.curves, self.settings.preparation)
        predictors = space.settings.predictors
        space.models |= {m: names.model(model, predictors) for m, model in self.models.items()}
        return space

    def open(self) -> None:
        """Make this the user's workspace, and stop the work on her last one."""
        for job in set(desk().tickets) - {LOADING}:
            forget(job)
        if (last := kept().get("workspace")) is not None:
            last._callbacks.clear()  # they refer back to it, which would delay its release
        kept()["workspace"] = self

    def callback(self, name: str, function: Callable[[], None]) -> Callable[[], None]:
        """Stand in for a widget's callback, so that what it refers to goes with this workspace.

        Streamlit keeps the callback of every key it has seen, for as long as the tab is open.
        """
        self._callbacks[name] = function
        return partial(_call_back, self.serial, name)

    def key(self, name: str) -> str:
        """A widget key that is new for each dataset, so that no choice outlives its options."""
        return f"{name}-{self.serial}"

    def prepared(self) -> Prepared:
        """The curves under the current settings, prepared again only when those change."""
        if (fitted := self.fits.prepared_for(self.settings)) is not None:
            self.previews.clear()
            return fitted
        choices = preparing(self.settings)
        if choices not in self.previews:
            self.previews = {choices: prepare_for(self.dataset, self.settings)}
        return self.previews[choices]


def kept() -> dict[str, Any]:
    """Like `st.session_state`, but it outlasts a reload, and goes when the user says so."""
    return desk().kept


def workspace() -> Workspace:
    """This user's workspace, which starts on an example."""
    if "workspace" not in kept():
        Workspace(*_first_example()).open()
    return kept()["workspace"]


def _call_back(serial: int, name: str) -> None:
    if (space := workspace()).serial == serial:
        space._callbacks[name]()


@cache
def _first_example() -> tuple[Dataset, Settings]:
    return next(iter(EXAMPLES.values())).load()


def is_loading() -> bool:
    """Whether other data is on its way, or has arrived and is not open yet."""
    ticket = ticket_for(LOADING)
    return ticket is not None and not ticket.cancelled and ticket.job.error is None


def is_awaiting_answer() -> bool:
    """Whether other data is ready, and opens once the user has answered a question."""
    return "arrived" in kept()


def analysis_key(dataset: Dataset, settings: Settings) -> Hashable:
    """Identify an analysis by content, to key jobs on."""
    origin = dataset.title, dataset.credit, dataset.example, dataset.files, repr(dataset.hints)
    return dataset.fingerprint, origin, settings, names(settings)


def result_key(result: Result) -> Hashable:
    return analysis_key(result.dataset, result.settings)


def comparison_for(result: Result) -> "Comparison | None":
    """The last comparison of methods on the data that `result` was fitted to, if there is one."""
    fits = workspace().fits
    return workspace().comparisons.get((data_choices(fits.asked or result.settings), fits.counts))


def data_choices(settings: Settings) -> Hashable:
    return settings.response, settings.predictors, settings.preparation, settings.together
