"""The choice of method and terms, and the advanced settings."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import streamlit as st

from rfq_core.analysis.edit import lags_from_text
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.errors import InputError
from rfq_core.model.registry import METHODS
from rfq_core.model.settings import Settings, Term
from rfq_core.text.labels import method_label, term_label
from rfq_core.text.timing import steps_looking_ahead

_TERMS = {"select": "Selected", "main": "Main effects", "full": "Full", "hand": "By hand"}
_LAGS = {"none": "None", "auto": "Automatic", "hand": "By hand"}
_FIRST_LAGS = (0, 7, 14)


def show_controls() -> None:
    model = workspace().settings.model
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            _method()
            _terms()
            if model.takes("lags"):
                _timing()
        with st.container():
            if not isinstance(model.terms, str):
                _terms_by_hand(model.terms)
            if isinstance(model.lags, tuple):
                _lags_by_hand(model.lags)
            st.caption(model.offers.summary)
            if model.past_only:
                _warn_of_looking_ahead()
        with st.expander("Advanced settings", type="compact"), st.grid(min_column_width=190):
            _advanced()


def _method() -> None:
    bound(
        st.segmented_control,
        "Method",
        workspace().settings.model.method,
        lambda settings, method: replace(settings, model=settings.model.with_method(method)),
        options=METHODS,
        format_func=method_label,
        required=True,
        help="\n".join(f"- **{method_label(name)}.** {m.summary}" for name, m in METHODS.items()),
    )


def _terms() -> None:
    space = workspace()

    def change(settings: Settings, choice: str) -> Settings:
        if choice != "hand":
            return settings.with_model(terms=choice)
        possible = _possible_terms(settings)
        fitted = (
            [term for term in space.result.model.terms_ if term in possible] if space.result else []
        )
        return settings.with_model(terms=fitted or [(name,) for name in settings.predictors])

    terms = space.settings.model.terms
    bound(
        st.segmented_control,
        "Terms",
        terms if isinstance(terms, str) else "hand",
        change,
        options=_TERMS,
        format_func=_TERMS.get,
        required=True,
        help="A main effect is one predictor alone. A square lets its effect bend, and an "
        "interaction lets it depend on another predictor. **Selected** adds terms one at a time "
        "while they help. **Full** has them all, and needs many subjects.",
    )


def _possible_terms(settings: Settings) -> list[Term]:
    names = settings.predictors
    return [*((name,) for name in names), *combinations_with_replacement(names, 2)]


def _terms_by_hand(terms: tuple[Term, ...]) -> None:
    bound(
        st.multiselect,
        "Terms in the model",
        list(terms),
        lambda settings, chosen: settings.with_model(terms=chosen),
        options=list(dict.fromkeys([*_possible_terms(workspace().settings), *terms])),
        format_func=term_label,
        wrap=True,
    )


def _timing() -> None:
    model = workspace().settings.model
    bound(
        st.segmented_control,
        "Lags",
        "hand" if isinstance(model.lags, tuple) else model.lags or "none",
        lambda settings, choice: settings.with_model(
            lags={"none": None, "auto": "auto", "hand": _FIRST_LAGS}[choice]
        ),
        options=_LAGS,
        format_func=_LAGS.get,
        required=True,
        help="A lagged effect says how long after a change in a predictor the response follows. "
        "It needs a predictor on the response's times.",
    )
    bound(
        st.toggle,
        "Past only",
        model.past_only,
        lambda settings, on: settings.with_model(past_only=on),
        help="The prediction at a time uses no value of a predictor after that time. Without "
        "this, a surface describes association and is no forecast.",
    )


def _lags_by_hand(lags: tuple[int, ...]) -> None:
    bound(
        st.text_input,
        "Lags, in time points",
        ", ".join(map(str, lags)),
        lambda settings, text: settings.with_model(lags=lags_from_text(text)),
        help="Such as 0, 7, 14, or a range such as 0-21.",
    )


def _warn_of_looking_ahead() -> None:
    space = workspace()
    with suppress(InputError):  # the fit reports it, below the controls
        if cautions := steps_looking_ahead(space.settings, space.prepared()):
            st.warning(escape(f"{' '.join(cautions)} Change this on the Data page."))


def _advanced() -> None:
    model = workspace().settings.model

    def number(label: str, field: str, about: str, **options: Any) -> None:
        bound(
            st.number_input,
            label,
            getattr(model, field),
            lambda settings, value: settings.with_model(**{field: value}),
            help=about,
            **options,
        )

    def components(label: str, field: str, about: str) -> None:
        chosen = getattr(model, field) or 0
        bound(
            st.selectbox,
            label,
            chosen,
            lambda settings, count: settings.with_model(**{field: count or None}),
            options=range(max(model.n_basis, chosen) + 1),
            format_func=lambda count: str(count or "Automatic"),
            help=about,
        )

    if model.takes("k_x"):
        components(
            "Response components, K_Y",
            "k_y",
            "How many shapes describe the response. Automatic leaves it to the RBIC.",
        )
        components(
            "Predictor components, K_X",
            "k_x",
            "How many shapes describe each predictor. More draw finer surfaces, but an "
            "interaction costs the square of this number.",
        )
        number(
            "B-splines",
            "n_basis",
            "Each curve is first smoothed with this many splines. More keep finer detail.",
            min_value=4,
            max_value=200,
        )
    if model.takes("alpha"):
        number(
            "Share of subjects kept, α",
            "alpha",
            "The criterion judges a model on this share of the subjects, those that fit best. "
            "Lower it if you expect more outliers than the rest.",
            min_value=0.5,
            max_value=1.0,
            step=0.05,
        )
    number(
        "Seed",
        "random_state",
        "Starts the random subsamples and bootstraps. One seed gives one result.",
        min_value=0,
    )
