"""Whom the page's server answers, and what a request can reach."""

import http.client
import json
import socket
import sys
from urllib.parse import urlsplit

import psutil
import pytest
from browsing import serving
from support import SIR

CASES = "month,cases\n2022-01,3\n2022-02,4\n2022-03,2\n"


class Client:
    def __init__(self, process, address, folder):
        self.process, self.origin, self.folder = psutil.Process(process.pid), address, folder

    def open(self, method, route, body=None, **headers):
        connection = http.client.HTTPConnection(urlsplit(self.origin).netloc, timeout=90)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, route, body, headers)
        return connection, connection.getresponse()

    def status(self, *request, **headers):
        connection, response = self.open(*request, **headers)
        connection.close()
        return response.status

    def post(self, route, body, kind="application/json"):
        return self.open("POST", route, body, Origin=self.origin, Content_Type=kind)

    def ask(self, **order):
        return json.loads(self.post("/work", json.dumps(order))[1].read().splitlines()[-1])

    def upload(self, name, content):
        body = f'--x\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n{content}\r\n--x--\r\n'
        return json.load(self.post("/upload", body.encode(), "multipart/form-data; boundary=x")[1])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "secret.csv").write_text("k,c\n1,271828\n")
    with serving(folder) as (process, address):
        yield Client(process, address, folder)


def test_it_listens_on_loopback_alone(client):
    family = [client.process, *client.process.children(recursive=True)]
    listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


def test_other_hosts_and_origins_are_refused(client):
    order, kind = (
        json.dumps({"action": "outline", "text": SIR}),
        {"Content_Type": "application/json"},
    )
    assert (
        client.status("GET", "/")
        == client.status("POST", "/work", order, Origin=client.origin, **kind)
        == 200
    )
    assert client.status("GET", "/", Host=f"example.test:{urlsplit(client.origin).port}") == 403
    assert client.status("GET", "/static/page.js", Sec_Fetch_Site="cross-site") == 403
    for route in ("/work", "/upload"):
        for origin in (
            {},
            {"Origin": "null"},
            {"Origin": "http://example.test"},
            {"Origin": "http://127.0.0.1:1"},
        ):
            assert client.status("POST", route, order, **origin, **kind) == 403


def test_a_request_cannot_name_a_file(client):
    text = "index k = 1..1\ntable c[k] = secret.csv\nx' = c[1]"
    assert client.ask(action="analyze", text=text)["error"]["code"] == "bad-table"
    assert "271828" not in str(client.ask(action="analyze", text="secret.csv"))
    assert client.ask(action="cases", upload=str(client.folder))["error"]["code"] == "upload-gone"
    smuggled = {"inputs": "secret.csv", "fit": "secret.csv"}
    assert "result" in client.ask(
        action="compare", text=SIR + "incidence c = β S I/N\nscenario a: β = 0.1", options=smuggled
    )
    assert (
        client.ask(action="analyze", text=SIR, format="/../x.html")["error"]["code"]
        == "bad-request"
    )


@pytest.mark.parametrize(
    "name", ["../../up.csv", "..", "C:\\\\up.csv", "NUL.csv", "é" * 300, "jember-cases"]
)
def test_an_upload_stays_in_its_folder_whatever_its_name(client, name):
    key = client.upload(name, CASES)["result"]
    (saved,) = client.folder.glob(f"*/{key}/*")
    assert saved.read_text() == CASES
    html = client.ask(action="cases", upload=key)["result"]["html"]
    assert "9 cases" in html and key not in html


def test_uploads_and_orders_are_limited(client):
    assert client.upload("big.csv", "1" * 50_000_001)["error"]["code"] == "too-large"
    assert client.ask(action="analyze", text="x" * 4_000_001)["error"]["code"] == "too-large"


@pytest.mark.parametrize(
    "order",
    [
        {},
        {"action": "app"},
        {"action": "cases", "path": "a"},
        {"action": "curves", "values": {"a": []}},
    ],
)
def test_a_malformed_order_gets_a_clear_error(client, order):
    assert client.ask(**order)["error"]["code"] == "bad-request"


def busy(client):
    """An endless computation that has begun, and the processes before it."""
    options = {"method": "ssa", "runs": "900000000"}
    order = json.dumps({"action": "bands", "text": SIR, "options": options})
    connection, response = client.post("/work", order)
    while b"progress" not in response.readline():
        pass
    return connection, response, client.process.children(recursive=True)


def test_leaving_ends_the_work(client):
    connection, response, workers = busy(client)
    response.close()
    connection.close()
    assert "result" in client.ask(action="check", text=SIR + "claim R0 > 1")
    assert not all(worker.is_running() for worker in workers)


def test_a_worker_that_dies_is_reported_and_replaced(client):
    _, response, workers = busy(client)
    max(workers, key=lambda worker: worker.cpu_percent(0.2)).kill()
    assert json.loads(response.read().splitlines()[-1])["error"]["code"] == "worker-stopped"
    assert "result" in client.ask(action="check", text=SIR + "claim R0 > 1")


@pytest.mark.skipif(sys.platform == "win32", reason="terminate() gives no chance to tidy up")
def test_stopping_leaves_no_process_and_no_upload(tmp_path):
    with serving(tmp_path) as (process, address):
        own = Client(process, address, tmp_path)
        own.upload("a.csv", CASES)
        *_, workers = busy(own)
    assert process.returncode == 0
    assert not any(worker.is_running() for worker in workers) and not list(tmp_path.iterdir())


def test_a_port_in_use_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.status == 2 and "port-in-use" in outcome.err
