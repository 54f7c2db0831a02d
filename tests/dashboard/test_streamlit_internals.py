from rfq_core.dashboard.streamlit_internals import close_session, session_id


def test_a_streamlit_without_these_parts_costs_only_a_warning(monkeypatch, caplog):
    monkeypatch.setattr("rfq_core.dashboard.streamlit_internals._reported", set())
    monkeypatch.delattr("streamlit.runtime.get_instance")
    monkeypatch.delattr("streamlit.runtime.scriptrunner.get_script_run_ctx")
    for _ in range(2):
        assert session_id() is None
        close_session("any")
    assert [record.levelname for record in caplog.records] == ["WARNING"] * 2
