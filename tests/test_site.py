"""The manual builds as a site that works from disk, with no network."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The build is strict: it fails on a broken link or anchor, or a page that is not listed."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    built = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    assert built.returncode == 0, built.stderr.decode(errors="replace")
    return folder


def test_the_site_holds_the_pages_and_not_their_generator(site):
    assert (site / "contributing.html").exists()
    assert list(site.rglob("*.py*")) == []


def test_the_search_works_from_disk_and_nothing_is_fetched(site, browser):
    page, requested, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("pageerror", errors.append)
    page.goto((site / "tasks" / "export.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("ppa_spline")
    page.locator(".md-search-result a[href$='tables.html#ppa_spline']").click()
    page.wait_for_url((site / "reference" / "tables.html").as_uri() + "#ppa_spline")
    assert [url for url in requested if not url.startswith(site.as_uri())] == []
    assert errors == []
