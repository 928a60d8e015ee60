import base64
import socket

import pytest
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from monitord.settings.http import Http
from monitord.web.access import Access

TOKEN = "sécret token"
BEARER = {"Authorization": f"Bearer {TOKEN}".encode()}
READS = ["/", "/static/app.js", "/metrics", "/api/v1/streams", "/api/v1/alarms.csv"]


@pytest.fixture
def token(tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\n", "utf-8")
    return {"token_file": str(tmp_path / "token")}


def refusal(access, method, path, **headers):
    raw = [(name.encode(), value.encode()) for name, value in headers.items()]
    try:
        access.check(method, path, Headers(raw=raw))
    except HTTPException as error:
        return error
    return None


@pytest.mark.parametrize("listen", ["0.0.0.0:9750", "192.0.2.1:9750", "[::]:9750"])
@pytest.mark.parametrize("path", ["/-/reload", "/api/v1/acknowledge"])
def test_off_loopback_changes_are_off_without_a_token_and_need_it_with_one(listen, path, token):
    without, with_one = Access(Http(listen=listen)), Access(Http(listen=listen, **token))
    assert refusal(without, "GET", "/") is None
    assert "http.token_file" in refusal(without, "POST", path, authorization="Bearer ").detail
    assert refusal(with_one, "POST", path).status_code == 401
    assert refusal(with_one, "POST", path, authorization=f"Bearer {TOKEN}") is None


def test_a_configured_token_is_needed_on_loopback_too(make_plant, token):
    plant = make_plant(**token)
    plant.send(9)
    for wrong in ("", "Bearer", "Bearer secret", "Basic !", "Basic YQ==", "Digest x"):
        assert plant.post("acknowledge", {"Authorization": wrong}).status_code == 401
    assert plant.http.post("/-/reload").status_code == 401
    assert (plant.stream()["status"], plant.reloads) == ("unacknowledged", 0)
    assert plant.get("status")["changes"] == "token"
    assert plant.post("acknowledge", BEARER).status_code == 200
    assert plant.http.post("/-/reload", headers=BEARER).status_code == 200


def test_protected_reads_leave_only_the_probes_open(make_plant, token):
    plant = make_plant(protect_reads=True, **token)
    basic = {"Authorization": b"Basic " + base64.b64encode(f"anyone:{TOKEN}".encode())}
    for path in READS:
        refused = plant.http.get(path)
        assert refused.status_code == 401
        assert refused.headers["www-authenticate"].startswith("Basic")
        assert plant.http.get(path, headers=BEARER).status_code == 200
        assert plant.http.get(path, headers=basic).status_code == 200
    assert [plant.http.get(path).status_code for path in ("/-/healthy", "/-/ready")] == [200, 200]


@pytest.mark.parametrize(
    "host", ["localhost:1", "LOCALHOST.", "[::1]:9750", "192.0.2.7", "spc.example:8", "MACHINE"]
)
def test_addresses_and_own_names_are_accepted(host):
    host = host.replace("MACHINE", socket.gethostname())
    assert refusal(Access(Http(hosts=["SPC.example"])), "GET", "/", host=host) is None


def test_an_unknown_host_name_is_refused_to_all_but_scrapers_and_probes(plant):
    for host in ("other.example", "127.0.0.1.other.example", "localhost.other.example", "["):
        for path in READS:
            refused = plant.http.get(path, headers={"Host": host, "User-Agent": "Mozilla/5.0"})
            assert refused.status_code == 403
            assert "http.hosts" in refused.text
    scraper = {"Host": "monitord.plant.svc:9750", "User-Agent": "Prometheus/3.0"}
    for path in ("/metrics", "/-/healthy", "/-/ready"):
        assert plant.http.get(path, headers=scraper).status_code == 200
    assert plant.http.post("/-/reload", headers=scraper).status_code == 403


def test_only_the_page_itself_or_a_listed_proxy_may_change_anything(make_plant):
    plant = make_plant(hosts=["spc.example"])
    plant.send(9)
    for origin in ("https://other.example", "null", "http://127.0.0.1:1", "http://spc.example:81"):
        assert plant.post("acknowledge", {"Origin": origin}).status_code == 403
        assert plant.http.post("/-/reload", headers={"Origin": origin}).status_code == 403
    assert (plant.stream()["status"], plant.reloads) == ("unacknowledged", 0)
    for origin in (plant.url, "https://spc.example"):
        assert plant.http.post("/-/reload", headers={"Origin": origin}).status_code == 200
