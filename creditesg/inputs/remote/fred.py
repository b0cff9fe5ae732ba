"""A FRED series by its code: from the API with a key, and otherwise as the site's CSV file."""

import json
import re
from collections.abc import Mapping
from urllib.parse import urlencode

from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import Address
from creditesg.inputs.remote.http import Client, Refused, Unanswered
from creditesg.reading import limits

KEY_VARIABLE = "FRED_API_KEY"
# Like the key, this is not in the config: a config must not decide where the key is sent.
BASE_VARIABLE = "CREDITESG_FRED_URL"

_SITE = "https://fred.stlouisfed.org"
_API = "https://api.stlouisfed.org"
_PAGE_ROWS = 100_000
# 120 requests a minute are allowed.
_SECONDS_BETWEEN_REQUESTS = 0.5
_ROW = re.compile(r"\d{4}-\d\d-\d\d,(\.|-?\d*\.?\d+(?:[eE][-+]?\d+)?)?")


def fred_series(client: Client, code: str, environment: Mapping[str, str]) -> bytes:
    """The dates and values as FRED wrote them, in one CSV layout whichever way they came.

    The API stamps each answer with the day's date, which would make every download a new one.
    """
    base = environment.get(BASE_VARIABLE, "").strip().rstrip("/")
    if key := environment.get(KEY_VARIABLE, "").strip():
        rows = _from_api(client, code, base or _API, key)
    else:
        rows = _from_site(client, code, base or _SITE)
    if not all(map(_ROW.fullmatch, rows)):
        raise _not_the_series(code)
    rows = [row.removesuffix(".") for row in rows]
    if all(row.endswith(",") for row in rows):
        raise InputError(f"fred:{code}: FRED has no values for it. Check the code.")
    return "\n".join([f"observation_date,{code}", *rows, ""]).encode()


def _from_site(client: Client, code: str, base: str) -> list[str]:
    address = Address(f"fred:{code}", f"{base}/graph/fredgraph.csv?{urlencode({'id': code})}")
    try:
        content = client.download(address)
    except Refused as refusal:
        raise InputError(
            f"{refusal.problem}. Check the code; if it is right, set "
            f"{KEY_VARIABLE} to use FRED's API."
        ) from None
    except Unanswered as error:
        raise InputError(
            f"{error} FRED's site stalls some programs: set {KEY_VARIABLE} to use its API."
        ) from None
    header, *rows = content.decode("utf-8-sig", "replace").split() or [""]
    if header.upper() not in (f"OBSERVATION_DATE,{code}", f"DATE,{code}"):
        raise _not_the_series(code)
    return rows


def _from_api(client: Client, code: str, base: str, key: str) -> list[str]:
    rows: list[str] = []
    counts, size = set(), 0
    while True:
        query = {"series_id": code, "api_key": key, "file_type": "json"}
        paging = {"sort_order": "asc", "limit": _PAGE_ROWS, "offset": len(rows)}
        url = f"{base}/fred/series/observations?{urlencode(query | paging)}"
        address = Address(f"fred:{code}", url, (key,))
        client.sleep(_SECONDS_BETWEEN_REQUESTS)
        try:
            content = client.download(address)
        except Refused as refusal:
            raise InputError(
                f"{refusal.problem}{_reason(address, refusal)}. Check the code and {KEY_VARIABLE}."
            ) from None
        limits.check_bytes(address.shown, size := size + len(content))
        try:
            page = json.loads(content)
            counts.add(count := int(page["count"]))
            more = [f"{row['date']},{row['value']}" for row in page["observations"]]
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise _not_the_series(code) from None
        rows += more
        if len(counts) == 1 and len(rows) == count:
            return rows
        if len(counts) > 1 or len(rows) > count or not more:
            raise InputError(
                f"fred:{code}: FRED gave {len(rows)} observations of {count}, or the series "
                "changed between pages. Try again later."
            )


def _reason(address: Address, refusal: Refused) -> str:
    try:
        reason = address.redacted(str(json.loads(refusal.body)["error_message"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return ""
    return f', saying "{" ".join(reason.split())[:300]}"'


def _not_the_series(code: str) -> InputError:
    return InputError(
        f"fred:{code}: the answer is not that series' dates and values. Check the code and any "
        "proxy, or try again later."
    )
