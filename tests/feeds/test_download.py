"""`download` against a loopback mock. The real service is never reached."""

import gzip
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from liquidity_regime.feeds import download
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import writers
from tests.feeds.markets import found_events, simulate, true_events

pytest.importorskip("tardis_dev")

MARKETS = {
    "2024/10/01": simulate(1, open_ns=1_727_740_800 * 10**9),
    "2024/11/01": simulate(2, open_ns=1_730_419_200 * 10**9),
}


@pytest.fixture
def service(tmp_path, monkeypatch):
    files, requests = {}, []
    for date, market in MARKETS.items():
        writers.tardis(market, tmp_path)
        for kind, name in ("trades", "trades.csv"), ("incremental_book_L2", "book.csv"):
            files[f"/deribit/{kind}/{date}/XYZ.csv.gz"] = gzip.compress(
                (tmp_path / name).read_bytes()
            )

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            path = self.path.replace("BUSY", "XYZ").removesuffix("?retryAttempt=1")
            body = files.get(path, b"No such dataset")
            if "QUOTA" in path or ("BUSY" in self.path and len(requests) == 1):
                body = b"Too many requests"
                self.send_response(429)
                self.send_header("Retry-After", "3600" if "QUOTA" in path else "1")
            else:
                self.send_response(200 if path in files else 503 if "DOWN" in path else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield (
            ["--endpoint", f"http://127.0.0.1:{server.server_port}", "--out", tmp_path / "out"],
            requests,
        )
        server.shutdown()


def test_downloaded_days_are_readable_and_not_fetched_twice(service, cli, tmp_path):
    where, requests = service
    for _ in range(2):
        assert (
            cli("download", "deribit", "xyz", "--from", "2024-10", "--to", "2024-11", *where).status
            == 0
        )

    assert len(requests) == 4
    expected = [event for market in MARKETS.values() for event in true_events(market)]
    assert found_events(read_events(tmp_path / "out")) == expected


def test_a_rate_limit_is_waited_out(service, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_S", 0.9)
    result = cli("download", "deribit", "busy", "--from", "2024-10", *service[0])

    assert (result.status, "limits the rate" in result.err) == (0, True)
    assert found_events(read_events(tmp_path / "out")) == true_events(MARKETS["2024/10/01"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("deribit NOPE --from 2024-10", "404: No such dataset"),
        ("deribit QUOTA --from 2024-10", "rate limit stops the download"),
        ("deribit DOWN --from 2024-10", "Check the network"),
        ("deribit XYZ --from 2024-10-15", "Only first days are free"),
        ("deribit XYZ --from 2024-11 --to 2024-10", "wrong order"),
        ("deribit XYZ --from 2099-01", "not yet past"),
        ("a/b XYZ --from 2024-10", "no Tardis exchange"),
    ],
)
def test_a_failure_is_explained_and_leaves_no_file(
    arguments, message, service, cli, tmp_path, monkeypatch
):
    if "DOWN" in arguments:
        monkeypatch.setattr(download, "SILENCE_S", 0.2)
    result = cli("download", *arguments.split(), *service[0])
    assert (result.status, list(tmp_path.glob("out/*"))) == (2, [])
    assert message in result.err
