"""The loaded data at a glance, the choice of variables, and the button that fits."""

from collections import Counter

import pandas as pd
import streamlit as st

from rfq_core.analysis.edit import with_variables
from rfq_core.analysis.run import require_predictors
from rfq_core.dashboard.data.advice import show_advice, show_warnings
from rfq_core.dashboard.fitting import fit
from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.navigation import go_to, guard, link_to
from rfq_core.dashboard.state import is_loading, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.data.preparation import Prepared
from rfq_core.data.preparation.subjects import known_names
from rfq_core.data.reading.description import describe_table
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.figures.gallery import credit_line
from rfq_core.listing import counted, listing
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.registry import AUTO
from rfq_core.text.labels import span_label

_MOST_REMARKS = 2


def show_variables() -> Prepared | None:
    """Return the curves as they would be fitted, unless the settings cannot be applied."""
    space = workspace()
    with st.container(border=True):
        _introduce()
        show_warnings()
        _choose()
        with st.container(horizontal=True, vertical_alignment="center"):
            summary = st.container(gap="xxsmall")
            if isinstance(space.dataset.curves[space.settings.response].columns, pd.DatetimeIndex):
                link_to("forecast", "Forecast it")
            action = st.container(width="content")
        prepared, ready = None, False
        with guard():
            show_advice()
            with st.spinner("Preparing the curves"):
                prepared = space.prepared()
            summary.caption(escape(_in_short(prepared)))
            if prepared.notes:
                more = " More is under “Gaps”." if len(prepared.notes) > _MOST_REMARKS else ""
                summary.caption(escape(" ".join(prepared.notes[:_MOST_REMARKS]) + more))
            if obstacle := _obstacle(prepared):
                st.info(escape(obstacle), icon=":material/info:")
            ready = not (obstacle or is_loading())
    fitted = space.is_fitted
    label = "See the results" if fitted else "Fit the model"
    pressed = action.button(label, type="primary", icon=":material/play_arrow:", disabled=not ready)
    if pressed and ready:
        if not fitted:
            fit()
        go_to("overview")
    return prepared


def _obstacle(prepared: Prepared) -> str:
    """Why sound data cannot be fitted yet, if it cannot."""
    try:
        require_predictors(workspace().settings)
    except InputError as error:
        return str(error)
    if len(prepared.subjects) < MIN_SUBJECTS:
        return (
            f"A fit needs at least {MIN_SUBJECTS} subjects. Add some, leave fewer out, or split "
            "long series under “Subjects and window”."
        )
    return ""


def _introduce() -> None:
    dataset = workspace().dataset
    curves = dataset.curves
    if dataset.example in EXAMPLES and not workspace().upload:
        about = EXAMPLES[dataset.example].description
    else:
        settings, count = workspace().settings, len(curves.subjects)
        as_read = count > 1 and not (settings.preparation.split or settings.preparation.group_by)
        size = f"{count:,} {settings.subject_noun}" if as_read else counted(count, "subject")
        about = f"{size} with {listing(curves, 6)}."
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
    said = {note: note for note in notes}  # each without the name of its table
    for table in space.tables:
        said = {note: text.removeprefix(f"{table.name}: ") for note, text in said.items()}
    descriptions, times = {describe_table(t) for t in space.tables}, Counter(said.values())
    remarks = [note for note in notes if said[note] not in descriptions]
    # Columns and titles that were left out matter less than what may be wrong.
    remarks.sort(key=lambda n: said[n].startswith(("Left out as", "Left out column", "Taken as")))
    named = {note for note in remarks if len(space.tables) > 1 and times[said[note]] == 1}
    remarks = list(dict.fromkeys(note if note in named else said[note] for note in remarks))
    remarks = [note for note in remarks if not any(o.message in note for o in space.offers)]
    joins = [
        f"{table.name} was joined by {table.join.by}: {len(table.join.matched):,} of its "
        f"{len(table.join.matched) + len(table.join.extra):,} subjects match."
        for table in space.tables[-1:]
        if table.join
    ]
    complete = not any(t.join and (t.join.extra or t.join.lacking) for t in space.tables[-1:])
    notes = [*remarks, *joins] if complete else [*joins, *remarks]
    ordered = sorted(notes, key=lambda note: not note.startswith("Warning"))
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
    scalars = [name for name in known_names(curves, settings.preparation) if name not in curves]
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


def _in_short(prepared: Prepared) -> str:
    settings = workspace().settings.applied()
    grid = prepared.curves[settings.response].columns
    subjects, noun = prepared.subjects, settings.subject_noun
    size = f"{len(subjects):,} {noun if len(subjects) > 1 else 'subject'} × {len(grid):,} times"
    if settings.preparation.split:
        trends = workspace().model_for(AUTO.name).trend
        text = (
            f"Split into {size}, {span_label(subjects)}"
            f"{', each with a slow trend of its own' if trends else ''}: see Subjects and window."
        )
    else:
        text = f"{size}, {span_label(grid)}."
    if prepared.dropped:
        text += f" Left out: {listing(prepared.dropped, 5)}."
    if steps := settings.preparation.steps_for(settings.response).describe():
        text += f" The response is prepared as: {'; '.join(steps)}."
    return text
