import datetime as dt
import http.server
import json
import shutil
import threading
from collections import namedtuple

import pytest

from tests.flows.processes import ingested
from tranchery.tasks.simulate import simulate

Webhook = namedtuple("Webhook", "received config url")


@pytest.fixture(scope="session")
def daily_files(tmp_path_factory):
    """Four synthetic dates across a new year, each in files of its own."""
    return simulate(tmp_path_factory.mktemp("daily"), 4, start=dt.date(2007, 12, 28), per_day=True)


@pytest.fixture(scope="session")
def quotes(daily_files, tmp_path_factory):
    return ingested(tmp_path_factory.mktemp("quotes"), *daily_files)


@pytest.fixture
def store(quotes, tmp_path):
    """A store of the test's own with those quotes, and no results."""
    return shutil.copytree(quotes, tmp_path / "store")


@pytest.fixture
def own_client():
    """A Dask client as a user might have one, with its worker in threads of this process."""
    from distributed import Client

    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **loopback) as client:
        yield client


@pytest.fixture
def webhook(tmp_path):
    """The bodies that a server on loopback received, and the settings file that names it."""
    received = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        config, url = tmp_path / "hooked.toml", f"http://127.0.0.1:{server.server_port}/hook"
        config.write_text(f'webhook_url = "{url}"')
        yield Webhook(received, config, url)
        server.shutdown()
