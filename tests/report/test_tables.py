import re

import pandas as pd

from creditesg.report import html


def headers(**columns):
    return re.findall(r'<th scope="col"(.*?)>(.*?)</th>', html.table(pd.DataFrame(columns)))


def test_a_blank_column_is_left_out_but_one_of_zeros_is_not():
    assert headers(a=["", ""], b=[None, None], c=[0.0, 0.0]) == [(' class="number"', "c")]


def test_figures_line_up_though_a_word_ends_them():
    found = headers(a=["1 bp", "2%", "published"], b=["3M", "Acme", "Zenith"])
    assert found == [(' class="number"', "a"), ("", "b")]
