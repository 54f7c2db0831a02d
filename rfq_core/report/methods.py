"""The methods paragraph of a paper, written from the settings and the fit."""

from rfq_core.analysis.findings import Interval
from rfq_core.analysis.held_out import known_held_out
from rfq_core.analysis.run import Result
from rfq_core.listing import counted, listed
from rfq_core.text import wording
from rfq_core.text.labels import step_noun
from rfq_core.text.phrases import percent
from rfq_core.version import __version__

PAPER = "Beyaztas, Shang and Mandal, “Robust function-on-function interaction regression”"


def methods_paragraph(result: Result) -> str:
    parts = (_data, _model, _robustness, _inference, _software)
    return " ".join(sentence for part in parts for sentence in part(result) if sentence)


def _data(result: Result) -> list[str]:
    settings, grid = result.settings, result.y.columns
    simulated = "simulated " if result.dataset.simulated else ""
    sentences = [
        f"We related {wording.response_name(result)} to "
        f"{listed(map(result.name, settings.predictors), 99)} in {len(result.subjects):,} "
        f"{simulated}{settings.subject_noun}, over {counted(len(grid), step_noun(grid))} "
        f"({wording.window(result)})."
    ]
    sharing: dict[str, list[str]] = {}
    for name in settings.names:
        if name in result.prepared.curves and (
            steps := settings.preparation.steps_for(name).describe()
        ):
            sharing.setdefault("; ".join(steps), []).append(result.name(name))
    sentences += [
        f"The steps for {listed(names, 99)} were: {steps}." for steps, names in sharing.items()
    ]
    if blanks := settings.preparation.blank:
        sentences.append(f"We treated {counted(len(blanks), 'episode')} as missing.")
    if result.prepared.dropped:
        sentences.append(f"We left out {wording.subjects(result, len(result.prepared.dropped))}.")
    return sentences


def _is_timed(result: Result) -> bool:
    return result.model._fit.has_lag_model or result.settings.model.counts


def _model(result: Result) -> list[str]:
    model, fitted = result.settings.model, result.model
    terms = listed((wording.term_name(result, term) for term in fitted.terms_), 99) or "none"
    how = "selected from the data" if model.terms == "select" else "fixed in advance"
    if model.offers.criterion:
        by_hand = model.k_y is not None and model.k_x is not None
        chosen = "set by hand" if by_hand else f"chosen by the {model.offers.criterion}"
        kind, estimator = (
            ("robust ", "τ-estimation") if model.offers.robust else ("", "least squares")
        )
        sentences = [
            f"The model was a function-on-function regression. Curves were smoothed with "
            f"{model.n_basis} cubic B-splines and reduced to {kind}functional principal components "
            f"({fitted.k_y_} for the response and {fitted.k_x_} for each predictor, {chosen}), "
            f"whose scores were regressed by {estimator}, with no priors."
        ]
    elif _is_timed(result):
        sentences = _timed_model(result)
    else:
        sentences = [
            "The model was a function-on-function regression. Each coefficient surface had a "
            "Matérn Gaussian-process prior, whose variance and smoothness maximised the marginal "
            "likelihood."
        ]
    if model.offers.chooses_timing and model.lags is None:
        sentences.append("Whether to fit lags or surfaces was decided from the data.")
    return [*sentences, f"The terms, {how}, were: {terms}."]


def _timed_model(result: Result) -> list[str]:
    model, lagged = result.settings.model, result.model.lagged_
    family = "a penalised linear regression"
    if model.counts:
        offset = (
            f"log {result.name(model.exposure)} as the offset" if model.exposure else "no offset"
        )
        family = (
            f"a penalised log-linear regression of the counts, with variance μ + kμ² and {offset}"
        )
    longest = max((result.model.lag_effect(name).index[-1] for name in lagged), default=None)
    sentences = [f"The model was {family}."]
    if result.model._fit.has_lag_model:
        trend = ", and a slow trend of its own" if model.trend else ""
        sentences.append(
            f"Each time had its own intercept, and so had each {wording.one_subject(result)}"
            f"{trend}, so effects rest on changes within {result.settings.subject_noun}."
        )
    if longest is not None:
        span = wording.duration(result, Interval(longest, longest, longest))
        given = "as given" if isinstance(model.lags, tuple) else "a range chosen from the data"
        sentences.append(
            f"Predictors acted through distributed lags of up to "
            f"{span} ({given}), and through a cross-basis over value "
            "and lag where an effect bent."
        )
    if model.past_only:
        sentences.append("No value of a predictor after a time was used for that time.")
    return [
        *sentences,
        "Each block of coefficients had a Matérn Gaussian-process prior, whose variance maximised "
        "the marginal likelihood, and serial correlation was met by generalised least squares in "
        "the cosine domain.",
    ]


def _robustness(result: Result) -> list[str]:
    model, noun = result.settings.model, result.settings.subject_noun
    flagged = f"{len(result.flagged):,} of {len(result.subjects):,}"
    if not model.offers.robust:
        return [f"The fit is not robust: all {noun} had full weight, and {flagged} were flagged."]
    if model.offers.criterion:
        return [
            f"The estimator gives outlying {noun} less weight, and the criterion used the "
            f"{percent(model.alpha)} that fitted best; {flagged} were flagged by the depth of "
            "their residual curves."
        ]
    return [
        f"We gave no weight to {noun} with outlying held-out errors ({flagged}), nor to short "
        "runs of gross errors within the others."
    ]


def _inference(result: Result) -> list[str]:
    settings = result.settings
    units = f"groups by {settings.together}" if settings.together else settings.subject_noun
    if settings.model.offers.criterion:
        source = f"a bootstrap of the {units}"
    elif _is_timed(result):
        source = f"a jackknife over the {units}, widened for the bias of shrinkage"
    else:
        source = "the posterior"
    score = known_held_out(result)
    return [
        "An effect is the difference between two predictions, after a lasting change in one "
        f"predictor with the others held fixed. Its 95% interval comes from {source}.",
        f"Terms were tested by score tests that flip the signs of the {units}, adjusted for all "
        "candidate terms by Westfall and Young's step-down method.",
        f"Prediction was scored by its mean {score.measure} in five-fold cross-validation over "
        f"the {units}."
        if score
        else "",
    ]


def _software(result: Result) -> list[str]:
    model = result.settings.model
    source = "implements" if model.offers.criterion else "extends the model of"
    return [
        f"We used RFQ {__version__} (the RFQ contributors) with method “{model.method}” and seed "
        f"{model.random_state}, which {source} {PAPER}."
    ]
