"""The test's own server on loopback, asked for under several names."""

import socket

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rfq_core.dashboard.serve import own_hosts


def open_session(server, name):
    port = int(server.url.rpartition(":")[2])
    with (
        socket.create_connection(("127.0.0.1", port)) as loopback,
        connect(f"ws://{name}:{port}/_stcore/stream", sock=loopback),
    ):
        pass


def test_a_session_opens_under_the_servers_own_names_only(server):
    open_session(server, "localhost")
    open_session(server, "127.0.0.1")
    with pytest.raises(InvalidStatus, match="403"):
        open_session(server, "elsewhere.invalid")


def test_a_shared_server_knows_its_machine_and_its_proxy(monkeypatch):
    assert socket.gethostname() in own_hosts("0.0.0.0")
    assert "stats.example.org" not in own_hosts(None)
    monkeypatch.setenv("STREAMLIT_BROWSER_SERVER_ADDRESS", "stats.example.org")
    assert "stats.example.org" in own_hosts("127.0.0.1")
