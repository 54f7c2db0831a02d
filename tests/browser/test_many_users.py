from playwright.sync_api import expect

from benchmarks.uploads import simulated_table

NAMES = ["Alder", "Birch"]  # benchmarks/sessions.py has eight at once


def test_users_keep_their_own_data_and_their_own_jobs(visit, tmp_path):
    visitors = {}
    for seed, name in enumerate(NAMES):
        path = tmp_path / f"{name}.csv"
        table = simulated_table(60 + seed, n_points=12, n_predictors=4, seed=seed, prefix=name)
        table.to_csv(path, index=False)
        visitors[name] = visit("data").upload(path)
    leaves, stays = visitors["Alder"], visitors["Birch"]

    # Over two hundred fits each, so that both are still at work when one cancels.
    for visitor in (leaves, stays):
        folds = visitor.go("Compare").page.get_by_role("spinbutton", name="Folds")
        folds.fill("20")
        folds.press("Enter")
        visitor.settle()
    for visitor in (leaves, stays):
        visitor.page.get_by_role("button", name="Compare").click()

    leaves.page.get_by_role("button", name="Cancel").click()
    leaves.page.get_by_text("Cancelled.").wait_for()
    bar = stays.page.get_by_role("progressbar")
    for _ in range(2):
        expect(bar).not_to_have_attribute(
            "aria-valuenow", bar.get_attribute("aria-valuenow"), timeout=120_000
        )
    assert "Comparing" in stays.text
    stays.click("Cancel")

    for visitor in (leaves, stays):
        visitor.go("Model").click("Fit the model")
    for seed, (name, visitor) in enumerate(visitors.items()):
        visitor.page.get_by_text(f"{60 + seed} subjects × 12 days").wait_for()
        assert [other for other in NAMES if other in visitor.settle().text] == [name]
        assert visitor.errors == []
