import gzip
import logging
import time

import pytest

from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import Address, checked_pattern, file_name, resolved
from creditesg.inputs.remote.http import Client
from creditesg.reading import limits

CSV = b"date,hy\n2021-12-31,3.1\n"


@pytest.fixture
def waits():
    return []


@pytest.fixture
def fetch(web, waits):
    def download(*answers, timeout=30):
        if answers:
            web.answer = lambda request: answers[min(len(web.requests), len(answers)) - 1]
        client = Client(timeout, 3, lambda text: None, waits.append)
        return client.download(Address("the source", f"{web.url}/oas.csv"))

    return download


def test_transient_faults_are_retried_with_back_off(fetch, waits):
    cut_short = (200, CSV[:9], {"Content-Length": len(CSV)})
    assert fetch((503, b"", {}), cut_short, (500, b"<html>", {}), CSV) == CSV
    assert waits == [1, 2, 4]


def test_retries_run_out(fetch, web):
    with pytest.raises(InputError, match=r"the source: answered 502 Bad Gateway \(tried 4 times"):
        fetch((502, b"", {}))
    assert len(web.requests) == 4


def test_a_rate_limit_is_waited_out_for_as_long_as_asked(fetch, waits):
    assert fetch((429, b"", {"Retry-After": "7"}), (429, b"", {}), CSV) == CSV
    assert waits == [7, 20]


def test_a_wait_of_hours_is_not_sat_through(fetch, waits):
    with pytest.raises(InputError, match="tried once"):
        fetch((503, b"", {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}))
    assert waits == []


@pytest.mark.parametrize("status", [206, 400, 401, 403, 404, 423])
def test_lasting_faults_are_not_retried(fetch, web, status):
    with pytest.raises(InputError, match=f"answered {status}"):
        fetch((status, CSV, {}))
    assert len(web.requests) == 1


def test_silence_times_out(fetch, web):
    web.answer = lambda request: time.sleep(0.5) or CSV
    with pytest.raises(InputError, match=r"no answer in 0\.05 s \(tried 4 times"):
        fetch(timeout=0.05)


@pytest.mark.parametrize(
    "page",
    [b"<!DOCTYPE html><p>Down", b"\xef\xbb\xbf\n <div>2021-12-31,3", "<html>".encode("utf-16")],
)
def test_a_page_is_never_data_even_with_status_200(fetch, page):
    with pytest.raises(InputError, match="a web page, not data"):
        fetch((200, page, {"Content-Type": "text/csv"}))


def test_redirects_are_followed_but_not_for_ever(fetch, web):
    assert fetch((302, b"", {"Location": "/moved.csv"}), CSV) == CSV
    assert web.requests[-1].path == "/moved.csv"
    with pytest.raises(InputError, match="TooManyRedirects"):
        fetch((302, b"", {"Location": "/again"}))


def test_the_size_limit_holds_as_declared_and_as_unpacked(fetch, monkeypatch):
    with pytest.raises(InputError, match="the limit for a table"):
        fetch((200, b"", {"Content-Length": limits.MAX_BYTES + 1}))
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="the limit for a table"):
        fetch((200, gzip.compress(CSV * 1000), {"Content-Encoding": "gzip"}))


def test_secrets_come_from_the_environment_and_reach_no_log(web, caplog):
    caplog.set_level(logging.DEBUG)
    url = (
        web.url.replace("//", "//me:${CREDITESG_SECRET_A}@") + "/a.csv?token=${CREDITESG_SECRET_B}"
    )
    address = resolved(
        checked_pattern(url), {"CREDITESG_SECRET_A": "p@ss", "CREDITESG_SECRET_B": "t&k3n"}
    )
    web.answer = lambda request: (403, b"t&k3n is wrong", {})
    with pytest.raises(InputError, match="Check the credentials") as refusal:
        Client(30, 0, print).download(address)
    assert web.requests[0].query == {"token": "t&k3n"}
    assert web.requests[0].headers["Authorization"] == "Basic bWU6cEBzcw=="
    assert "k3n" not in f"{refusal.value} {caplog.text} {address}"
    with pytest.raises(InputError, match="CREDITESG_SECRET_A is not set"):
        resolved(url, {})


@pytest.mark.parametrize(
    "pattern",
    [
        "https://me:hunter2@vendor.example/a.csv",
        "https://hunter2@vendor.example/a.csv",
        "https://vendor.example/a.csv?id=1&api_key=hunter2",
        "https://vendor.example/a.csv?X-Amz-Signature=hunter2",
        "https://vendor.example/a.csv?x=${HOME}",
        "https://me:hunter2/a.csv",
        "ftp://me:hunter2@vendor.example/a.csv",
        "fred:DGS10&api_key=hunter2",
        "fred:",
    ],
)
def test_an_address_that_cannot_be_recorded_is_refused_unquoted(pattern):
    with pytest.raises(InputError) as refusal:
        checked_pattern(pattern)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("FRED:dgs10", "DGS10.csv"),
        ("https://vendor.example/q/Table%20H.xlsx?v=2", "Table H.xlsx"),
        ("https://vendor.example/..%5C..%5Cx.csv", "_.._x.csv"),
        ("https://vendor.example/", "download"),
    ],
)
def test_a_download_has_a_plain_name(pattern, name):
    assert file_name(pattern) == name


def test_an_empty_answer_is_refused(fetch):
    with pytest.raises(InputError, match="answered with nothing"):
        fetch(b" \n")
