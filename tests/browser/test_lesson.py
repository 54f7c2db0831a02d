from playwright.sync_api import expect

from benchmarks.driver import Visitor, running_server


def test_a_lesson_follows_its_link_and_the_link_follows_the_controls(chromium, tmp_path):
    """On a server's first visit too, when Streamlit runs the page without app.py."""
    with running_server(tmp_path) as server:
        visitor = Visitor(chromium, server.url)
        page = visitor.open("learn?lesson=least-squares&share=0.2&size=huge").page
        assert "“Their size” is not on offer" in visitor.text
        visitor.choose("Kind of outlier", "Wrong predictors")
        expect(page.get_by_text("Curves of X1")).to_be_visible()
        link = page.url.removeprefix(visitor.url + "/")
        assert link == "learn?lesson=least-squares&share=0.2&kind=leverage&size=1"
        score = page.get_by_text("Classical:").text_content()
        assert visitor.problems + visitor.blocked == []

        visitor.become_new_user()
        visitor.open(link)
        expect(page.get_by_text("Classical:")).to_have_text(score)
        assert "Simulated data" in visitor.text
        page.get_by_role("slider").first.press("ArrowRight")
        page.wait_for_url(lambda url: "share=0.25&" in url)
        assert visitor.settle().errors + visitor.problems + visitor.blocked == []
        assert "Traceback" not in server.log.read_text()
        visitor.close()
