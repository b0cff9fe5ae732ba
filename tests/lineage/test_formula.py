import pytest

from creditesg.lineage.derivation import Derivation, Number, Setting
from creditesg.lineage.formula import evaluate

TERMS = {"a": Number("hy.a", 9.0), "b": Setting("section.b", 2)}


def test_a_formula_that_does_not_give_the_value_is_refused():
    assert Derivation("x", -1.0, "sqrt(a) - b**2", terms=TERMS).value == -1
    with pytest.raises(ArithmeticError, match=r"gives -1\.0"):
        Derivation("x", -1.001, "sqrt(a) - b**2", terms=TERMS)


@pytest.mark.parametrize("formula", ["open(a)", "a.real", "[a]", "'a'"])
def test_only_arithmetic_is_run(formula):
    with pytest.raises(ValueError, match="not arithmetic"):
        evaluate(formula, {"a": 1})


def test_a_formula_that_does_not_give_its_number_is_an_error():
    with pytest.raises(ArithmeticError, match=r"x is 5\.0, but its formula 2 \* a gives 4\.0"):
        Derivation("x", 5.0, "2 * a", terms={"a": 2.0})
