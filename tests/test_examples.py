"""Every example runs, and its report holds up in a real browser."""

import re
import shutil
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest
from axe_playwright_python.sync_playwright import Axe

from creditesg import published_model
from creditesg.audit.exports import standing_warnings
from creditesg.audit.numbers import derived_numbers
from creditesg.common.bundled import DATA
from creditesg.common.quarters import Quarter
from creditesg.common.ratings import LETTERS
from creditesg.funds.goes_example import write_example
from creditesg.lineage.derivation import Number
from creditesg.lineage.headline import headlines_in
from creditesg.lineage.places import select
from creditesg.lineage.workspace import Workspace
from creditesg.report.html import traced_in
from flows.runs.backfill import publish, run_quarters
from flows.runs.runner import directly, start
from schemas.config.loading import load_config
from schemas.funds import PUBLISHED_FUNDS
from tests.migration.eigenvalue.invented import invented_history, invented_model
from tests.migration.eigenvalue.test_runs import saved
from tests.test_docs import tables_in_the_manual

EXAMPLES = sorted(path.name for path in (DATA / "examples").iterdir() if path.is_dir())
SMALL = ("simulation.scenarios=400", "simulation.months=24")
LINKS = """() => [
    [...document.querySelectorAll('[id]')].map(item => '#' + item.id).join('\\n'),
    [...new Set([...document.links].map(item => item.getAttribute('href')))].join('\\n'),
]"""
# The whole text, and then that which is not set as code.
TEXTS = """() => {
    const body = document.body.cloneNode(true);
    body.querySelectorAll('td, th, p, li, text').forEach(item => item.append(' '));
    const whole = body.textContent;
    body.querySelectorAll('code, svg title').forEach(item => item.replaceWith(' '));
    return [whole, body.textContent];
}"""
# Laying out a page is slow, and the reports have much in common. This takes out each block that
# an earlier one had, to the letter, and unfolds the rest. It gives the hashes of all that it saw.
ONLY_WHAT_IS_NEW = """async earlier => {
    const seen = new Set(earlier);
    for (const block of document.querySelectorAll('section > :not(h2, h3)')) {
        const sum = await crypto.subtle.digest('SHA-1', new TextEncoder().encode(block.outerHTML));
        const hash = new Uint32Array(sum).join();
        if (seen.has(hash)) block.remove();
        seen.add(hash);
    }
    document.querySelectorAll('details').forEach(item => item.open = true);
    return [...seen];
}"""
# What a reader could not see. Only a phone may scroll a table sideways, and not a matrix.
HIDDEN = """() => {
    const cutOff = [...document.querySelectorAll('svg text')].filter(text => {
        const [own, chart] = [text, text.ownerSVGElement].map(item => item.getBoundingClientRect());
        return Math.max(
            chart.left - own.left, own.right - chart.right,
            chart.top - own.top, own.bottom - chart.bottom,
        ) > 1;
    });
    const fitted = innerWidth > 400 ? 'html, .scroll' : 'html, .matrix';
    const tooWide = [...document.querySelectorAll(fitted)].filter(
        item => item.scrollWidth > item.clientWidth);
    return [...cutOff, ...tooWide].map(item => item.textContent.slice(0, 60));
}"""
# axe is slower still. So of the rows, cards and figures that are made alike it sees one of each
# make, in the first report that has it, and none of a chart's strokes, as that is one image to it.
ONE_OF_EACH = """earlier => {
    document.querySelectorAll('svg').forEach(chart => chart.replaceChildren());
    // Over the shadow that invites scrolling, axe would judge no contrast.
    document.querySelectorAll('.scroll').forEach(item => item.style.background = 'none');
    const seen = new Set(earlier);
    const alikes = ['tbody tr', '.head', '.card', 'figure', '.scroll', 'li', 'main p', 'details'];
    for (const alike of alikes) {
        for (const item of document.querySelectorAll(alike)) {
            const parts = [item, ...item.querySelectorAll('*')].map(
                part => [part.tagName, part.getAttribute('class'), !part.textContent].join());
            const make = [item.parentNode.className, ...[...new Set(parts)].sort()].join();
            const needed = ['tbody tr', 'li'].includes(alike) && !item.previousElementSibling;
            if (seen.has(make) && !needed) item.remove();
            seen.add(make);
        }
    }
    return [...seen];
}"""


@pytest.fixture(scope="module", params=EXAMPLES)
def example(request, pipeline, tmp_path_factory):
    """All but the default are cut down for time; `.ci/check_installed.py --all` runs them whole."""
    folder = DATA / "examples" / request.param
    if request.param == "goes":
        folder = shutil.copytree(folder, tmp_path_factory.mktemp("example") / "goes")
        write_example(folder / "simulated_goes.zip", 400, 24)
    outcome, run = pipeline(*(() if request.param == "default" else SMALL), config=folder)
    return SimpleNamespace(folder=folder, outcome=outcome, run=run)


def test_example_is_accepted_and_says_if_its_data_is_made_up(example):
    outcome = example.outcome
    assert (outcome.status, outcome.error) == ("accepted", "")
    # The US Treasury's is the only real data.
    real = ("hqm_spreads_monthly_means.csv", "treasury_par_yields.csv")
    files = [path.name for path in example.folder.glob("*.[cz]??") if path.name not in real]
    assert all("simulated" in name or "invented" in name for name in files)
    top = outcome.report.read_text(encoding="utf-8").partition("<nav")[0]
    assert top.count("SIMULATED DATA") == bool(files)
    assert all(name in top for name in files)


def test_the_portfolio_example_alone_is_backtested_and_not_held_to_thirty_years(example):
    page = example.outcome.report.read_text(encoding="utf-8")
    signs = {
        "The worst past year for this portfolio" in page,
        "do not decide its verdict" in page,
        'id="portfolio-checks"' in page.partition('id="criteria"')[0],
        any("one-year risk" in text for text in standing_warnings(example.run)),
    }
    assert signs == {example.folder.name == "portfolio"}


@pytest.fixture(scope="module")
def holds_up(browser):
    """Opens a report as a reader would, and gives its text."""
    page, faults, requests = browser.new_page(), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: requests.append(request.url))
    seen = {ONLY_WHAT_IS_NEW: [], ONE_OF_EACH: []}

    def check(report):
        faults.clear()
        requests.clear()
        page.goto(report.as_uri())
        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
        ids, links = map(str.splitlines, page.evaluate(LINKS))
        assert links
        assert len(ids) == len(set(ids))
        assert [link for link in {*links} - {*ids} if not (report.parent / link).is_file()] == []
        charts = page.evaluate("[...document.querySelectorAll('svg')].map(item => item.ariaLabel)")
        assert len(charts) >= 8
        assert all(charts)
        text, prose = page.evaluate(TEXTS)
        assert re.findall(r"\bnan\b|</\w+>|&\w+;", text) == []
        assert re.findall(r"\b[a-z][a-z\d]*_\w+\b(?![\w-]*\.(?:csv|zip))", prose) == []

        seen[ONLY_WHAT_IS_NEW] = page.evaluate(ONLY_WHAT_IS_NEW, seen[ONLY_WHAT_IS_NEW])
        # A desktop, the printable width of A4 paper, and a phone.
        for media, width in (("screen", 1400), ("print", 718), ("screen", 375)):
            page.evaluate("document.body.style.display = 'none'")
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            page.evaluate("document.body.style.display = ''")
            assert page.evaluate(HIDDEN) == [], (media, width)
        seen[ONE_OF_EACH] = page.evaluate(ONE_OF_EACH, seen[ONE_OF_EACH])
        violations = Axe().run(page).response["violations"]
        assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == []
        return text

    return check


def test_report_in_a_browser(holds_up, example):
    assert "ACCEPTED" in holds_up(example.outcome.report)


def test_a_figure_unfolds_where_the_reader_is_and_in_print(browser, pipeline):
    page = browser.new_page(java_script_enabled=False)
    page.goto(pipeline()[0].report.as_uri())
    figure, card = page.locator('.traced[href="#n-hy.tau"]'), page.locator(".card:has(:target)")
    figure.scroll_into_view_if_needed()
    place = figure.bounding_box()
    figure.click()
    card.get_by_role("link", name="HY target spread").first.click()
    assert re.search(r"447\.51 bp.*cells: N2:O11", card.inner_text(), re.DOTALL)
    card.get_by_role("link", name="Close").click()
    assert (card.count(), figure.bounding_box()) == (0, place)
    unopened = page.locator('.card:has([id="n-ig_long.target_spread"]) .cells')
    assert not unopened.is_visible()
    page.emulate_media(media="print")
    assert unopened.bounding_box()["height"] > 0
    page.close()


def test_rejected_report_beside_a_baseline_and_vm20_in_a_browser(holds_up, pipeline, tmp_path):
    current = shutil.copy(next(DATA.glob("published/vm20_*")), tmp_path / "spreads.csv")
    outcome, _ = pipeline(
        *SMALL,
        f"validation.baseline={pipeline()[0].run_id}",
        f"inputs.vm20_current={current}",
        "calibration.beta=0.05",
    )
    text = holds_up(outcome.report)
    assert all(words in text for words in ("REJECTED", "FAIL", "Beside VM-20", "calibration.beta"))
    assert all(
        'calibration.beta = "solve"' in line for line in outcome.failures if "halfway" in line
    )
    assert 'calibration.beta = "solve"' in text


def test_report_on_the_eigenvalue_model_in_a_browser(holds_up, pipeline, tmp_path):
    """No example has the history by rating that this model needs."""
    history = invented_history(invented_model(volatility=0.3), 48)
    models = "migration={models=['eigenvalue'], curve_fit='exact'}"
    outcome, _ = pipeline(*SMALL, models, saved(tmp_path, history, LETTERS))
    assert "Calibration of the eigenvalue model" in holds_up(outcome.report)


def test_report_on_checked_files_in_a_browser(holds_up, pipeline, tmp_path):
    paths = published_model().simulate(dict.fromkeys(PUBLISHED_FUNDS, 0.01), 1, range(50), 24)
    paths.to_table().to_pandas().to_csv(tmp_path / "theirs.csv", index=False)
    outcome, _ = pipeline(f"check.files={tmp_path / 'theirs.csv'}")
    assert "What the files hold" in holds_up(outcome.report)


def test_backfill_page_in_a_browser(holds_up, shared_workspace):
    workspace = Workspace.open(shared_workspace, create=True)
    loaded = load_config(DATA / "examples/history", SMALL)
    # One is before the history, and stops. The other is the example's own, whose steps are reused.
    quarters = [Quarter(1990, 4), Quarter(2021, 4)]
    results = run_quarters(workspace, loaded, quarters, lambda engine: start(engine, directly))
    assert "1 stopped, 1 accepted" in holds_up(publish(workspace, loaded, results))


def test_the_manual_gives_the_columns_that_its_tables_have(example):
    stored = {name for step in example.run.steps for name in step.outputs}
    listed = {name: columns for name, columns in tables_in_the_manual() if name in stored}
    assert len(listed) > 20
    for name, columns in listed.items():
        if name not in ("scenarios", "market_scenarios") or example.folder.name != "default":
            # Only normal rates have a curvature.
            held = list(example.run.table(name))
            assert columns == held or columns == [*held, "curvature"], name


def test_no_derivation_of_an_example_dangles(example):
    run = example.run
    numbers = derived_numbers(run.workspace.artifacts, run.steps)
    values = {number.name: number.value for number in numbers}
    assert [name for name, n in Counter(item.name for item in numbers).items() if n > 1] == []
    tables = {rows.table for number in numbers for rows in number.rows}
    frames = {name: run.table(name) for name in tables}
    for number in numbers:
        for term in filter(lambda term: isinstance(term, Number), number.terms.values()):
            assert values.get(term.name) == pytest.approx(term.value, rel=1e-9), (number, term)
        for rows in number.rows:
            assert set(rows.where) <= set(frames[rows.table]), number
            assert number.value is None or len(select(frames[rows.table], rows.where)), number
    for row in run.table("acceptance").itertuples():
        assert f"{row.fund}.{row.criterion}" in values
    # Each figure of the report opens the derivation of that very number.
    sections = [run.table(name) for name in run.artifacts if name.endswith("_sections")]
    shown = traced_in("".join(text for table in sections for text in table["html"]))
    for name, text in (shown | traced_in(example.outcome.report.read_text("utf-8"))).items():
        figure = Decimal(re.match(r"[-\d.e+]+", text.replace(",", ""))[0])
        scale = 1e4 if text.endswith("bp") else 100 if text.endswith("%") else 1
        half_digit = 0.501 * 10.0 ** figure.as_tuple().exponent
        assert scale * values[name] == pytest.approx(float(figure), abs=half_digit), name


def test_every_headline_result_is_a_number_that_explain_knows(example):
    run = example.run
    numbers = derived_numbers(run.workspace.artifacts, run.steps)
    derived = {number.name: number.value for number in numbers}
    results = headlines_in(run.table(name) for name in run.artifacts if name.endswith("headlines"))
    assert len({result.name for result in results}) == len(results) > 0
    for result in results:
        assert derived[result.name] == (result.value if result.has_value else None), result.name
        assert result.table in run.artifacts
