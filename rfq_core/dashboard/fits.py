"""The fits that one press of Fit gives, and which of them predicts best."""

from collections.abc import Generator, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from threading import Event, Semaphore, main_thread
from time import monotonic

from rfq_core.analysis.held_out import HeldOut
from rfq_core.analysis.run import Result, run
from rfq_core.dashboard.scorer import Scorer, leaders, preparing
from rfq_core.data.preparation import Prepared
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.figures import gallery
from rfq_core.model.registry import AUTO, PAPERS, method_label
from rfq_core.model.settings import Settings
from rfq_core.progress import Cancelled, Progress, portion

PAIR = (PAPERS.name, AUTO.name)
# Past their first fit, users take turns: more threads would be no faster, and each may need 0.2 GB.
_TURNS, _SECONDS_BETWEEN_REPORTS = Semaphore(2), 0.25
_QUICKLY_TESTED = 500_000  # values of all variables; past this, tests and episodes take seconds
_FITTING_SHARE, _SCORED_SHARE = 0.3, 0.9  # of the progress bar; the rest is for the bands
_SECONDS_A_DRAWING = 2.5  # drawing the page for each quick fit would only slow the next


@dataclass(frozen=True)
class Fits:
    """Models of the same curves, by their method's name, and the settings that were `asked` for.

    `failures` says why a method has no result. `leaders` are those that the scores
    cannot tell from the best, the best first; it is empty until scoring has ended. A large
    first fit is `untested`, and not yet among the results, while its tests and episodes run.
    """

    asked: Settings | None = None
    results: Mapping[str, Result] = field(default_factory=dict)
    scores: Mapping[str, HeldOut] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)
    leaders: tuple[str, ...] = ()
    untested: Result | None = None

    @classmethod
    def of(cls, result: Result | None) -> "Fits":
        return cls(result.settings, {result.settings.model.method: result}) if result else cls()

    @property
    def papers(self) -> Result | None:
        return self.results.get(PAPERS.name)

    @property
    def counts(self) -> bool:
        """Beside a count model, all are scored on the counts."""
        return any(result.settings.model.counts for result in self.results.values())

    @property
    def with_findings(self) -> tuple[str, ...]:
        return tuple(name for name, one in self.results.items() if gallery.has_findings(one))

    @property
    def preferred(self) -> str:
        """The best, or the paper's in a tie. Until that is known, one that has its findings."""
        candidates = self.leaders or self.with_findings[:1] or tuple(self.results)
        return PAPERS.name if PAPERS.name in candidates else candidates[0]

    def prepared_for(self, settings: Settings) -> Prepared | None:
        """The curves of a fit that were prepared as these settings ask, if there is one."""
        wanted = preparing(settings)
        found = (r.prepared for r in self.results.values() if preparing(r.settings) == wanted)
        return next(found, None)

    def named_as(self, settings: Settings) -> "Fits":
        """The same fits, with the names that the user now gives her variables and subjects."""
        if all(names(result.settings) == names(settings) for result in self.results.values()):
            return self
        results = {method: copy(result) for method, result in self.results.items()}
        for result in results.values():
            named = replace(
                result.settings, labels=settings.labels, subject_noun=settings.subject_noun
            )
            object.__setattr__(result, "settings", named)
        return replace(self, results=results)


def names(settings: Settings) -> tuple[object, ...]:
    return *sorted(settings.labels.items()), settings.subject_noun


def fit_all(
    dataset: Dataset,
    asked: Settings,
    plan: Sequence[Settings],
    known: Sequence[Result],
    progress: Progress,
    previews: Mapping[Hashable, Prepared] | None = None,
) -> Generator[Fits, None, None]:
    """Fit each of the plan that is not `known`, then score them all, yielding as it goes.

    A method that refuses the data does not hold up the others. `previews` are curves that are
    prepared already, by `preparing`.
    """
    fits = Fits(asked, {r.settings.model.method: r for r in known if r.settings in plan})
    prepared = {**(previews or {}), **{preparing(r.settings): r.prepared for r in known}}
    refusals, shown_at, ahead = [], None, dict[str, _FitAhead]()
    with ExitStack() as held:
        scorer = held.enter_context(closing(Scorer(any(one.model.counts for one in plan))))
        for place, settings in enumerate(plan):
            method, choices = settings.model.method, preparing(settings)
            step = _step(progress, f"Fitting {method_label(method)}", place, len(plan))
            try:
                if method in ahead:
                    result = ahead[method].result(portion(step, 0, 0.7))
                else:
                    result = fits.results.get(method) or run(
                        dataset, settings, portion(step, 0, 0.7), prepared.get(choices)
                    )
                prepared[choices] = result.prepared
                if not fits.results and result.y.size * len(settings.names) > _QUICKLY_TESTED:
                    yield replace(fits, untested=result)
                    # On large arrays NumPy frees the interpreter, so two threads use two cores.
                    if place + 1 < len(plan) and not ahead and _TURNS.acquire(blocking=False):
                        held.callback(_TURNS.release)
                        later = plan[place + 1]
                        work = _FitAhead(dataset, later, prepared.get(preparing(later)))
                        ahead[later.model.method] = held.enter_context(closing(work))
                scorer.begin(result)
                gallery.prepare(result, portion(step, 0.7, 1), bands=False)
            except InputError as error:
                refusals.append(error)
                fits = replace(fits, failures={**fits.failures, method: str(error)})
                yield fits
            else:
                fits = replace(fits, results={**fits.results, method: result})
                if shown_at is None:
                    yield fits
                    if ahead:  # this thread would only wait, and the first fit's answers are wanted
                        gallery.prepare(result, portion(step, 1, 1))
                        yield replace(fits)
                    else:
                        held.enter_context(_turn(portion(progress, 0, _FITTING_SHARE / len(plan))))
                    shown_at = monotonic()
                elif fits.with_findings == (method,) or monotonic() > shown_at + _SECONDS_A_DRAWING:
                    shown_at = monotonic()
                    yield fits
        if not fits.results:
            raise refusals[0]
        fits = _scored(fits, scorer, portion(progress, _FITTING_SHARE, _SCORED_SHARE))
    gallery.prepare(fits.results[fits.preferred], portion(progress, _SCORED_SHARE, 1))
    yield fits


class _FitAhead:
    """A fit that runs in a thread of its own, while the one before it is tested."""

    def __init__(self, dataset: Dataset, settings: Settings, prepared: Prepared | None) -> None:
        self._share, self._closed = 0.0, Event()
        self._thread = ThreadPoolExecutor(1)
        self._future: Future[Result] = self._thread.submit(
            run, dataset, settings, self._note, prepared
        )

    def result(self, progress: Progress) -> Result:
        while wait([self._future], _SECONDS_BETWEEN_REPORTS).not_done:
            progress(self._share, "")
        return self._future.result()

    def close(self) -> None:
        self._closed.set()
        self._thread.shutdown()

    def _note(self, share: float, _: str) -> None:
        if self._closed.is_set() or not main_thread().is_alive():
            raise Cancelled
        self._share = share


@contextmanager
def _turn(progress: Progress) -> Iterator[None]:
    while not _TURNS.acquire(timeout=_SECONDS_BETWEEN_REPORTS):
        progress(1.0, "Waiting for other users' fits")
    try:
        yield
    finally:
        _TURNS.release()


def _scored(fits: Fits, scorer: Scorer, progress: Progress) -> Fits:
    scores = {}
    # From the last, as the workers take the first fit's folds first.
    for place, (method, result) in enumerate(reversed(list(fits.results.items()))):
        doing = f"Scoring {method_label(method)} on held-out {result.settings.subject_noun}"
        step = _step(progress, doing, place, len(fits.results), 1)
        if (score := scorer.score(result, fits.counts, step)) is not None:
            scores[method] = score
    scores = dict(reversed(scores.items()))
    return replace(fits, scores=scores, leaders=leaders(scores) if scores else tuple(fits.results))


def _step(
    progress: Progress, doing: str, place: int, count: int, whole: float = _FITTING_SHARE
) -> Progress:
    return lambda share, _: progress(whole * (place + share) / count, doing)
