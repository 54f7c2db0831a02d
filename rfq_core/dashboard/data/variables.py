"""The loaded data at a glance, the choice of variables, and the button that fits."""

from dataclasses import replace

import streamlit as st

from rfq_core.analysis.edit import with_steps, with_variables
from rfq_core.analysis.run import require_predictors
from rfq_core.analysis.suggest import counts_of_people
from rfq_core.dashboard.fitting import fit
from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.navigation import go_to, guard
from rfq_core.dashboard.state import is_loading, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import adopt, bound
from rfq_core.data.preparation import Prepared
from rfq_core.data.reading.description import describe_table
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.figures.gallery import credit_line
from rfq_core.listing import listed, listing
from rfq_core.text.labels import span_label

_MOST_REMARKS = 2


def show_variables() -> Prepared | None:
    """Return the curves as they would be fitted, unless the settings cannot be applied."""
    space = workspace()
    with st.container(border=True):
        _show_lost()
        _introduce()
        _choose()
        with st.container(horizontal=True, vertical_alignment="center"):
            summary, action = st.container(), st.container(width="content")
        prepared, ready = None, False
        with guard():
            with st.spinner("Preparing the curves"):
                prepared = space.prepared()
            summary.caption(escape(_in_short(prepared)))
            _offer_rates()
            require_predictors(space.settings)
            ready = not is_loading()
    fitted = space.is_fitted
    label = "See the results" if fitted else "Fit the model"
    pressed = action.button(label, type="primary", icon=":material/play_arrow:", disabled=not ready)
    if pressed and ready:
        if not fitted:
            fit()
        go_to("overview")
    return prepared


def _show_lost() -> None:
    space = workspace()
    if space.lost:
        with st.container(horizontal=True, vertical_alignment="center"):
            message = f"No longer applies to this data: {'; '.join(space.lost)}. The rest is kept."
            st.warning(escape(message), icon=":material/warning:")
            st.button("Got it", type="tertiary", on_click=lambda: setattr(workspace(), "lost", ()))


def _introduce() -> None:
    dataset = workspace().dataset
    curves = dataset.curves
    if dataset.example in EXAMPLES and not workspace().upload:
        about = EXAMPLES[dataset.example].description
    else:
        noun = workspace().settings.subject_noun
        about = f"{len(curves.subjects):,} {noun} with {listing(curves, 4)}."
    badge = " :orange-badge[simulated]" if dataset.simulated else ""
    st.markdown(f"**{escape(dataset.title)}**{badge} · {escape(about)}")
    if dataset.credit and not dataset.simulated:
        st.caption(escape(credit_line(dataset)))
    if remarks := _remarks():
        more = " The rest is under “How it was read”." if len(remarks) > _MOST_REMARKS else ""
        st.markdown(f":material/info: {escape(' '.join(remarks[:_MOST_REMARKS]) + more)}")


def _remarks() -> list[str]:
    """What the reader guessed or left out, beyond describing the tables. Each is said once."""
    space = workspace()
    notes = list(space.dataset.curves.notes[1:] if space.tables else ())
    for table in space.tables:
        notes = [note.removeprefix(f"{table.name}: ") for note in notes]
    descriptions = {describe_table(table) for table in space.tables}
    remarks = [note for note in dict.fromkeys(notes) if note not in descriptions]
    # Columns and titles that were left out matter less than what may be wrong.
    remarks.sort(key=lambda note: note.startswith(("Left out as", "Left out column", "Taken as")))
    joins = [
        f"{table.name} was joined by {table.join.by}: {len(table.join.matched):,} of its "
        f"{len(table.join.matched) + len(table.join.extra):,} subjects match."
        for table in space.tables[-1:]
        if table.join
    ]
    ordered = sorted([*joins, *remarks], key=lambda note: not note.startswith("Warning"))
    return [with_labels(note) for note in ordered]


def _choose() -> None:
    space = workspace()
    curves, settings = space.dataset.curves, space.settings
    left, right = st.columns([1, 3])
    with left:
        bound(
            st.selectbox,
            "Response",
            settings.response,
            lambda old, name: with_variables(curves, old, name, old.predictors),
            options=list(curves),
            help="The curve to explain.",
        )
    scalars = [name for name in curves.attributes if name not in curves]
    with right:
        bound(
            st.multiselect,
            "Predictors",
            list(settings.predictors),
            lambda old, names: with_variables(curves, old, old.response, names),
            options=[name for name in curves if name != settings.response] + scalars,
            format_func=lambda name: f"{name} (one value a subject)" if name in scalars else name,
            help="The curves that may drive it, and facts about the subjects such as altitude or "
            "sex. The model picks those that matter.",
            select_all=False,
            wrap=True,
        )


def _offer_rates() -> None:
    space = workspace()
    settings, preparation = space.settings, space.settings.preparation
    if settings.model.counts or any(steps.per_100k for steps in preparation.steps.values()):
        return
    if counts := counts_of_people(space.dataset.curves, settings.names, preparation.population):
        rates = {name: replace(preparation.steps_for(name), per_100k=True) for name in counts}
        with st.container(horizontal=True, vertical_alignment="center"):
            advice = (
                f"Counts mostly tell large {settings.subject_noun} from small ones. Divide "
                f"{listed(map(settings.name, counts))} by “{preparation.population}”?"
            )
            st.markdown(f":material/lightbulb: {escape(advice)}", width="content")
            st.button("Use rates per 100,000", on_click=adopt, args=(with_steps(settings, rates),))


def _in_short(prepared: Prepared) -> str:
    settings = workspace().settings.applied()
    grid = prepared.curves[settings.response].columns
    size = f"{len(prepared.subjects):,} {settings.subject_noun} × {len(grid):,} times"
    text = f"{size}, {span_label(grid)}."
    if prepared.dropped:
        text += f" Left out: {listing(prepared.dropped, 5)}."
    if any(states.to_numpy().any() for states in prepared.gaps.values()):
        text += " Some values are missing: see Gaps."
    if steps := settings.preparation.steps_for(settings.response).describe():
        text += f" The response is prepared as: {'; '.join(steps)}."
    return text
