"""The choice of method and its settings. The controls follow from their declarations."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import streamlit as st

from rfq_core.analysis.edit import lags_from_text
from rfq_core.analysis.folds import shared_attributes
from rfq_core.dashboard.fitting import take_news
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.errors import InputError
from rfq_core.model.parameters import DEFAULTS, SETTINGS
from rfq_core.model.registry import METHODS, method_label
from rfq_core.model.settings import Settings
from rfq_core.text.labels import term_label
from rfq_core.text.timing import steps_looking_ahead

_TERMS = {"select": "Selected", "main": "Main effects", "full": "Full", "hand": "By hand"}
_LAGS = {"none": "None", "auto": "Automatic", "hand": "By hand"}
_FIRST_LAGS = (0, 7, 14)
_LONGEST_LIST = 40


def show_controls() -> None:
    take_news(workspace())  # the controls stand above the result, and must agree with it
    model = workspace().settings.model
    with st.expander("Other methods and settings", icon=":material/tune:"):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            _method()
            _terms()
            if model.takes("lags"):
                _lags()
        with st.container():
            st.caption(escape(model.offers.summary))
            if not isinstance(model.terms, str):
                _terms_by_hand(model.terms)
            if isinstance(model.lags, tuple):
                _lags_by_hand(model.lags)
        with st.grid(min_column_width=190, vertical_alignment="bottom"):
            for name, setting in SETTINGS.items():
                if setting.holds is not None and model.takes(name):
                    show_setting(name)
            show_groups()
        if model.past_only:
            _warn_of_looking_ahead()


def _method() -> None:
    space = workspace()

    def change(_: Settings, method: str) -> Settings:
        space.pinned = True
        space.show(method)
        return space.settings

    bound(
        st.segmented_control,
        "Method",
        space.method,
        change,
        options=list(METHODS),
        format_func=lambda name: escape(method_label(name)),
        required=True,
        wrap=True,
        help="Each method keeps settings of its own. One that you fit joins the switch.",
    )


def show_setting(name: str) -> None:
    """The control that suits a plain setting's type."""
    space, setting = workspace(), SETTINGS[name]
    value = getattr(space.settings.model, name)
    widget: Any
    options: dict[str, Any]
    if setting.holds is bool:
        widget, options = st.toggle, {}
    elif setting.choices:
        widget, options = st.selectbox, {"options": setting.choices}
    elif setting.holds is str:  # the name of a variable or of an attribute
        curves = space.dataset.curves
        names = dict.fromkeys([*curves.attributes.select_dtypes("number"), *curves])
        widget, options = st.selectbox, _optional(list(names), "None")
    else:
        number, (least, most) = setting.holds or float, setting.limits or (None, None)
        if DEFAULTS[name] is None and number is int and most:
            counts = range(int(least or 1), int(min(most, max(_LONGEST_LIST, value or 0))) + 1)
            widget, options = st.selectbox, _optional(list(counts), "Automatic")
        else:
            ends = {"min_value": least, "max_value": most}
            widget = st.number_input
            options = {key: number(end) for key, end in ends.items() if end is not None}
    optional, label = "format_func" in options, setting.label
    if (used := _cut_down(name)) is not None:
        value, label = used, f"{label} :orange[(cut from {value})]"
    bound(
        widget,
        label,
        (value or "") if optional else value,
        lambda settings, new: settings.with_model(**{name: (new or None) if optional else new}),
        key=setting.label,
        help=escape(setting.help),
        **options,
    )


def _cut_down(name: str) -> int | None:
    """The number of components in the fit on show, if the data allowed fewer than were asked."""
    space = workspace()
    if name not in ("k_x", "k_y") or space.result is None or not space.is_fitted:
        return None
    asked, used = getattr(space.settings.model, name), getattr(space.result.model, f"{name}_")
    return used if asked and used and used < asked else None


def show_groups(**options: Any) -> None:
    """Offered where an attribute is the same for several subjects."""
    space = workspace()
    with suppress(InputError):  # the fit reports it
        if shared := shared_attributes(space.prepared().curves.attributes):
            bound(
                st.selectbox,
                "Keep together by",
                space.settings.together or "",
                lambda settings, name: replace(settings, together=name or None),
                help="Subjects with the same value count as one in the choice of terms, the tests, "
                "the bands and the held-out errors. Use it where several curves come from one "
                "source, such as the visits of one patient.",
                **_optional(shared, "Nothing"),
                **options,
            )


def _optional(values: list[Any], unset: str) -> dict[str, Any]:
    """To a select box, None means that nothing is chosen, so "" stands for it."""
    return {"options": ["", *values], "format_func": lambda value: str(value or unset)}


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


def _possible_terms(settings: Settings) -> list[tuple[str, ...]]:
    names = settings.predictors
    return [*((name,) for name in names), *combinations_with_replacement(names, 2)]


def _terms_by_hand(terms: tuple[tuple[str, ...], ...]) -> None:
    bound(
        st.multiselect,
        "Terms in the model",
        list(terms),
        lambda settings, chosen: settings.with_model(terms=chosen),
        options=list(dict.fromkeys([*_possible_terms(workspace().settings), *terms])),
        format_func=lambda term: term_label(list(map(workspace().settings.name, term))),
        wrap=True,
    )


def _lags() -> None:
    model = workspace().settings.model
    labels = _LAGS.copy()
    if model.offers.chooses_timing and model.lags != "auto":  # it looks for lags unasked
        labels = {"none": "If they help", "hand": _LAGS["hand"]}
    bound(
        st.segmented_control,
        "Lags",
        "hand" if isinstance(model.lags, tuple) else model.lags or "none",
        lambda settings, choice: settings.with_model(
            lags={"none": None, "auto": "auto", "hand": _FIRST_LAGS}[choice]
        ),
        options=labels,
        format_func=labels.get,
        required=True,
        help="A lagged effect says how long after a change in a predictor the response follows. "
        "It needs a predictor on the response's times.",
    )


def _lags_by_hand(lags: tuple[int, ...]) -> None:
    is_range = len(lags) > 2 and lags == tuple(range(lags[0], lags[-1] + 1))
    bound(
        st.text_input,
        "Lags, in time points",
        f"{lags[0]}-{lags[-1]}" if is_range else ", ".join(map(str, lags)),
        lambda settings, text: settings.with_model(lags=lags_from_text(text)),
        help="Such as 0, 7, 14, or a range such as 0-21.",
    )


def _warn_of_looking_ahead() -> None:
    space = workspace()
    with suppress(InputError):  # the fit reports it, below the controls
        if cautions := steps_looking_ahead(space.settings, space.prepared()):
            st.warning(escape(f"{' '.join(cautions)} Change this on the Data page."))
