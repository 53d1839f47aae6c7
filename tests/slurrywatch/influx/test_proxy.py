"""InfluxDB and Grafana behind an HTTP proxy that wants a login."""

import base64
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.grafana.push import push
from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.plant.outputs import InfluxConfig
from tests.slurrywatch.grafana.test_grafana import Grafana
from tests.support.basics import free_port
from tests.support.faulty import HttpServer
from tests.support.plants import warman_plant

LOGIN = "me:open%2Fsesame"


class Proxy(ThreadingHTTPServer):
    """Forwards to one server. It repeats a wrong login in its answer."""

    def __init__(self, target):
        self.passed = []
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def forward(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                given = self.headers.get("Proxy-Authorization", "").removeprefix("Basic ")
                login = base64.b64decode(given).decode()
                reply = httpx.Response(407, text=f"unknown: {login} {given}")
                if login == "me:open/sesame" and self.path.startswith(f"{target}/"):
                    outer.passed.append(self.path)
                    reply = httpx.request(
                        self.command, self.path, content=body, headers=dict(self.headers), trust_env=False
                    )
                self.send_response(reply.status_code)
                self.send_header("Content-Length", str(len(reply.content)))
                self.end_headers()
                self.wfile.write(reply.content)

            do_GET = do_POST = do_PUT = forward

            def log_message(self, *arguments):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def url(self, login):
        return f"http://{login}@127.0.0.1:{self.server_port}"

    def close(self):
        self.shutdown()
        self.server_close()


def test_influxdb_through_a_proxy(own, influxd):
    proxy, database = own(Proxy(influxd.url)), influxd.new_database()

    def write(through):
        config = InfluxConfig.model_validate({"url": influxd.url, "database": database, "proxy": through})
        return own(InfluxClient(config)).write(["m value=1"])

    for through, cause in (
        (proxy.url("me:wrong%2Fword"), r"407: unknown: me:\*\*\* \*\*\*; check the login"),
        (f"http://{LOGIN}@127.0.0.1:{free_port()}", r"through the proxy http://127"),
    ):
        with pytest.raises(NotWrittenError, match=cause):
            write(through)
    assert write(proxy.url(LOGIN)) == []
    assert (len(proxy.passed), len(influxd.query(database, "SELECT * FROM m"))) == (1, 1)


def test_grafana_through_a_proxy_whatever_the_environment_says(tmp_path, own, monkeypatch):
    server = own(HttpServer(Grafana()))
    proxy = own(Proxy(server.url))
    monkeypatch.setenv("http_proxy", proxy.url("someone:else"))

    def pushed(login):
        grafana = {"url": server.url, "token": "grafana-token", "proxy": proxy.url(login)}
        plant = warman_plant(tmp_path, {"influxdb": {"url": server.url, "database": "d"}, "grafana": grafana})
        return list(push(plant, None, force=False))

    with pytest.raises(ServiceError, match=r"proxy http://127.*407: unknown: me:\*\*\* \*\*\*$"):
        pushed("me:wrong%2Fword")
    assert pushed(LOGIN)[-1] == "alert rules: created"
    assert len(proxy.passed) == len(server.requests)


@pytest.mark.parametrize(
    "url", ["http://me:sesame/x@127.0.0.1:1", "me:sesame@127.0.0.1:1", "socks5://me:sesame@127.0.0.1"]
)
def test_a_bad_proxy_is_refused_without_showing_its_login(tmp_path, url):
    with pytest.raises(InputError, match="write it as http://host:port") as caught:
        warman_plant(tmp_path, {"grafana": {"proxy": url}})
    assert "sesame" not in str(caught.value)
