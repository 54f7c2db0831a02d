from playwright.sync_api import expect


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
