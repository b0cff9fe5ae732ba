import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markupsafe import Markup, escape

from creditesg.report import html
from creditesg.report.names import prose, words


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ig_1_5.target_spread", "IG 1-5 target spread"),
        ("portfolio.var.interest_rate", "portfolio VaR interest rate"),
        ("ppa.0.5-1.5.mean_yield", "PPA 0.5-1.5 mean yield"),
        ("hybrid.fitted_variance", "hybrid fitted variance"),
    ],
)
def test_a_name_in_words(name, expected):
    assert words(name) == expected


def test_a_message_names_funds_in_words_and_keeps_what_is_typed():
    assert prose('hy misses by 1.5 bp. Set funds.hy.maturity_years, or series = "hy".') == (
        "HY misses by 1.5 bp. Set <code>funds.hy.maturity_years</code>, or series = &#34;hy&#34;."
    )
    assert prose("2021-q4_oas.csv: read.") == "<code>2021-q4_oas.csv</code>: read."


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.text('ab_.<>&"% /', max_size=20))
def test_any_text_stays_the_same_text(text):
    marked = prose(text, {})
    bare = marked.replace(Markup("<code>"), "").replace(Markup("</code>"), "")
    assert "<" not in bare
    assert bare.unescape() == text
    link = html.traced(text, text)
    assert html.traced_in(link) == {text: text}
    assert html.traced_in(html.paragraph(str(link))) == {}
    assert (html.traced_only(link, {text}), html.traced_only(link, ())) == (link, escape(text))
