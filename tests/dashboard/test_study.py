def pick(app, label, value):
    next(box for box in app.selectbox if box.label == label).set_value(value)
    return app.settle()


def test_the_recorded_study_stands_beside_the_paper(open_page):
    app = pick(open_page("study"), "Subjects", 100)
    table = app.table[0].value.set_index(["Outliers", "Method"])
    assert table.loc[("10%", "Robust τ"), "Paper"] == 0.831
    assert table.xs("Refined", level="Method")["Paper"].isna().all()
    assert ((table["Agrees"] == "no") == (table["Why not"] != "")).all()
    assert table.loc[("10%", "Robust τ"), "Why not"].startswith("Ours is better. Ours has an inter")
    pick(app, "Measure", "auc")
    assert set(app.table[0].value["Outliers"]) == {"5%", "10%"}


def test_a_small_study_runs_live(open_page):
    choices = {"study-live-Methods": ["splines"], "study-replications": 2}
    app = open_page("study", **{"study-source": "Run a small one"}, **choices)
    assert not app.table
    table = app.press("Run the study").table[0].value
    assert table["Method"].tolist() == ["Penalised splines"] * 2
    assert table["This study"][1] > 3 * table["This study"][0]
    assert set(table["Agrees"]) == {"too few to say"}
    assert set(table["Why not"]) == {""}

    reloaded = open_page("study", desk=app.desk.key)
    assert reloaded.table[0].value.equals(table)


def test_uploaded_tables_are_shown_and_other_files_refused(open_page):
    app = open_page("study", **{"study-source": "Open your own"})
    table = b"noise,contamination,n,replications,mspe_true_tau\n0.5,0.3,70,9,0.25\n"
    app.file_uploader[0].set_value([("table2.csv", table, "text/csv")])
    assert app.settle().table[0].value["This study"].tolist() == [0.25]
    app.file_uploader[0].set_value([("other.csv", b"a,b\n1,2\n", "text/csv")])
    assert "is not a table of a study" in app.settle().error[0].value
