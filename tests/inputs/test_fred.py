"""Against a stand-in on loopback, with invented values in the shapes that FRED documents."""

import json
import os

import httpx
import pytest

from creditesg.common.errors import InputError
from creditesg.inputs.remote.fred import fred_series
from creditesg.inputs.remote.http import Client

KEY = "0123456789abcdef0123456789abcdef"
ROWS = [("2021-12-23", "1.50"), ("2021-12-24", "."), ("2021-12-27", "1.48")]
STORED = b"observation_date,DGS10\n2021-12-23,1.50\n2021-12-24,\n2021-12-27,1.48\n"


def fetched(key="", waits=None):
    client = Client(30, 1, print, (waits if waits is not None else []).append)
    return fred_series(client, "DGS10", {**os.environ, "FRED_API_KEY": key})


def api_page(request, count=None, today="2026-01-05"):
    offset = int(request.query["offset"])
    rows = [{"realtime_start": today, "date": day, "value": value} for day, value in ROWS]
    page = {"realtime_start": today, "count": count or len(ROWS), "offset": offset}
    return json.dumps({**page, "observations": rows[offset : offset + 2]}).encode()


@pytest.mark.parametrize(
    "content", [STORED, b"DATE,DGS10\r\n2021-12-23,1.50\r\n2021-12-24,.\r\n2021-12-27,1.48\r\n"]
)
def test_without_a_key_the_sites_file_is_used(web, content):
    web.answer = lambda request: content
    assert fetched() == STORED
    [request] = web.requests
    assert (request.path, request.query) == ("/graph/fredgraph.csv", {"id": "DGS10"})


@pytest.mark.parametrize("today", ["2026-01-05", "2026-01-06"])
def test_the_api_is_paged_and_paced_and_gives_the_same_bytes_on_any_day(web, today):
    web.answer, waits = (lambda request: api_page(request, today=today)), []
    assert fetched(KEY, waits) == STORED
    assert [request.query["offset"] for request in web.requests] == ["0", "2"]
    assert web.requests[0].path == "/fred/series/observations"
    assert web.requests[0].query["api_key"] == KEY
    assert waits == [60 / 120] * 2


@pytest.mark.parametrize("count", [lambda seen: 5, lambda seen: 2 + seen])
def test_pages_that_do_not_add_up_are_refused(web, count):
    web.answer = lambda request: api_page(request, count(len(web.requests)))
    with pytest.raises(InputError, match="FRED gave 3 observations of"):
        fetched(KEY)


def test_the_apis_reason_is_passed_on_without_the_key(web):
    body = {
        "error_code": 400,
        "error_message": f"Bad Request.  The key {KEY} is not registered.",
    }
    web.answer = lambda request: (400, json.dumps(body).encode(), {})
    with pytest.raises(InputError, match=r"400 Bad Request, saying .* \*\*\* is not registered"):
        fetched(KEY)
    assert len(web.requests) == 1


@pytest.mark.parametrize(
    ("key", "answer", "message"),
    [
        ("", (404, b"<html>", {}), "404 Not Found. Check the code"),
        ("", b"<html>Maintenance</html>", "a web page"),
        ("", STORED.replace(b"DGS10", b"DGS30"), "not that series"),
        ("", STORED + b"2021-12", "not that series"),
        ("", b"observation_date,DGS10\n", "no values"),
        (KEY, b'{"error": 1}', "not that series"),
        (KEY, b"[]", "not that series"),
    ],
)
def test_anything_but_the_series_is_refused(web, key, answer, message):
    web.answer = lambda request: answer
    with pytest.raises(InputError, match=f"fred:DGS10: .*{message}"):
        fetched(key)


def test_the_site_is_sent_the_librarys_own_name_and_the_api_ours(web):
    web.answer = lambda request: api_page(request) if "offset" in request.query else STORED
    assert fetched() == fetched(KEY)
    site, api, _ = (request.headers["User-Agent"] for request in web.requests)
    assert site == f"python-httpx/{httpx.__version__}"
    assert api.startswith("creditesg/")


def test_a_site_that_never_answers_is_met_with_the_api(web):
    web.answer = lambda request: (504, b"", {})
    with pytest.raises(InputError, match=r"tried 2 times.*set FRED_API_KEY"):
        fetched()


def test_a_refusal_with_no_reason_gives_its_status(web):
    web.answer = lambda request: (400, b"no", {})
    with pytest.raises(InputError, match=r"400 Bad Request\. Check the code and FRED_API_KEY"):
        fetched(KEY)
