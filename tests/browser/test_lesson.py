import re

from playwright.sync_api import expect

from benchmarks.driver import Visitor, running_server


def test_a_lesson_follows_its_link_and_the_link_follows_the_controls(visit):
    teacher = visit("learn?lesson=least-squares&share=0.2&size=huge")
    assert "“Their size” is not on offer" in teacher.text
    teacher.choose("Kind of outlier", "Wrong predictors")
    expect(teacher.page.get_by_text("Curves of X1")).to_be_visible()
    link = teacher.page.url.removeprefix(teacher.url + "/")
    assert link == "learn?lesson=least-squares&share=0.2&kind=leverage&size=1"

    student = visit(link)
    score = teacher.page.get_by_text("Classical:").text_content()
    expect(student.page.get_by_text("Classical:")).to_have_text(score)
    assert "Simulated data" in student.text
    assert student.errors == []


def test_controls_work_when_a_link_is_the_servers_first_visit(chromium, tmp_path):
    with running_server(tmp_path) as server:
        student = Visitor(chromium, server.url).open("learn?lesson=surfaces")
        student.page.get_by_role("slider").first.press("ArrowRight")
        expect(student.page).to_have_url(re.compile("at=0.3&"), timeout=30_000)
        assert student.settle().errors == []
        student.close()
