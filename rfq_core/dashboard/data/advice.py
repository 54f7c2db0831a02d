"""Changes that the data calls for, each with the button that makes it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from rfq_core.analysis.edit import with_grouping, with_split, with_steps
from rfq_core.analysis.suggest import counts_of_people, population_groups, with_own_trends
from rfq_core.dashboard.data.sources import read
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import adopt
from rfq_core.data.preparation import suggest_split
from rfq_core.data.reading import Offer
from rfq_core.listing import counted, listed


def show_warnings() -> None:
    """What may be wrong as things stand: lost choices, and readings that only she can confirm."""
    space = workspace()
    if space.lost:
        with st.container(horizontal=True, vertical_alignment="center"):
            message = f"No longer applies to this data: {'; '.join(space.lost)}. The rest is kept."
            st.warning(escape(message), icon=":material/warning:")
            st.button("Got it", type="tertiary", on_click=lambda: setattr(workspace(), "lost", ()))
    for position, offer in enumerate(o for o in space.offers if o not in space.declined):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(escape(offer.message), icon=":material/help:")
            label, key = escape(offer.label), f"offer-{position}"
            st.button(label, key=key, type="primary", on_click=_accept, args=(offer,))
            st.button("No", key=f"no-{key}", type="tertiary", on_click=_decline, args=(offer,))


def _accept(offer: Offer) -> None:
    if (upload := workspace().upload) is not None:
        read(replace(upload, hints=upload.hints.merged(offer.hints)), amends=True)


def _decline(offer: Offer) -> None:
    space = workspace()
    space.declined = (*space.declined, offer)


def show_advice() -> None:
    _offer_split()
    _offer_rates()


def _advise(advice: str, label: str, on_click: Callable[..., None], *args: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f":material/lightbulb: {escape(advice)}", width="content")
        st.button(escape(label), on_click=on_click, args=args)


def _offer_split() -> None:
    space = workspace()
    curves, settings = space.dataset.curves, space.settings
    if settings.preparation.split or not settings.predictors:
        return
    if (split := suggest_split(curves, settings.response)) is not None:
        pieces = f"pieces of {split} points" if isinstance(split, int) else f"{split}s"
        advice = (
            f"A fit compares subjects, and this has {counted(len(curves.subjects), 'subject')}. "
            f"Its {pieces} can be the subjects instead, each with a slow trend of its own."
        )
        changed = with_own_trends(with_split(curves, settings, split))
        _advise(advice, f"Split into {pieces}", adopt, changed)


def _offer_rates() -> None:
    space = workspace()
    curves, settings, preparation = space.dataset.curves, space.settings, space.settings.preparation
    if settings.model.counts or any(steps.per_100k for steps in preparation.steps.values()):
        return
    population, group_by = preparation.population, preparation.group_by
    whole = population_groups(curves, population) if group_by is None else None
    names = [name for name in settings.names if not preparation.steps_for(name).growth]
    if counts := counts_of_people(curves, names, population, group_by or whole):
        rates = {name: replace(preparation.steps_for(name), per_100k=True) for name in counts}
        changed, label = with_steps(settings, rates), "Use rates per 100,000"
        which = listed(map(settings.name, counts))
        if whole is None:
            advice = (
                f"Counts mostly tell large {settings.subject_noun} from small ones. "
                f"Divide {which} by “{population}”?"
            )
        else:
            advice = f"Each population is a whole {whole}'s. Group by that, and divide {which}?"
            changed, label = with_grouping(curves, changed, whole), "Group, and use rates"
        _advise(advice, label, adopt, changed)
