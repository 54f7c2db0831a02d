import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rfq_core.dashboard.text import escape
from rfq_core.datasets.examples import US_PUBLISHED


def shown(markdown):
    return re.sub(r"\\(.)", r"\1", markdown)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text("ab1 \n\\*_$`<>[]():#|~&!=-@./"))
def test_no_mark_is_left_for_markdown_and_no_text_is_lost(text):
    escaped = escape(text)
    assert re.fullmatch(r"(\\.|[ab1 \u2060])*", escaped)
    assert shown(escaped).replace("\u2060", "") == " ".join(text.split())


@pytest.mark.parametrize("text", [":smile:", ":material/flag:", "a -> b", "a <-> b", "x >= 1"])
def test_what_streamlit_would_replace_later_is_broken_up(text):
    assert text not in shown(escape(text))


@pytest.mark.parametrize("text", [US_PUBLISHED, "--time", "2021-03-04"])
def test_what_users_copy_from_messages_stays_whole(text):
    assert shown(escape(text)) == text
