import pytest

from rfq_core.dashboard.syllabus import LESSON, LESSONS


@pytest.mark.parametrize("name", LESSONS)
def test_every_lesson_draws_and_says_that_it_is_simulated(open_page, name):
    app = open_page("learn", lesson=name)
    assert not app.error
    assert len(app.figures()) == 1
    assert "simulated" in app.caption[-2].value.lower()
    assert set(app.query_params) == {"lesson", *(each.name for each in LESSONS[name].controls)}


def test_every_option_survives_a_link_and_nothing_else_is_read():
    for control in (LESSON, *(each for lesson in LESSONS.values() for each in lesson.controls)):
        assert control.default in control.options
        assert [control.read(str(option)) for option in control.options] == list(control.options)
        assert {control.read(text) for text in ("", "nan", "1e9", "-7", "<b>")} == {None}
