"""Each public name has a NumPy-style docstring, whose examples are run here."""

import doctest

import pytest

import creditesg

NAMES = [
    pytest.param(name, marks=pytest.mark.slow) if name.startswith(("load_", "run")) else name
    for name in creditesg.__all__
]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_has_an_example_that_runs(name, request, monkeypatch):
    public = getattr(creditesg, name)
    assert "Examples\n" in public.__doc__
    known = {"creditesg": creditesg}
    if name == "run":
        monkeypatch.setenv("PREFECT_API_URL", request.getfixturevalue("prefect_url"))
        monkeypatch.setenv("CREDITESG_WORKSPACE", str(request.getfixturevalue("shared_workspace")))
    elif "workspace" in public.__doc__:
        known["workspace"] = request.getfixturevalue("workspace")
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public, globs=known):
        runner.run(example)
    assert runner.tries
    assert not runner.failures


@pytest.fixture(scope="module")
def workspace(pipeline):
    """The examples read its latest run."""
    small = ("simulation.scenarios=20", "simulation.months=12", 'migration.models=["jlt"]')
    return pipeline(*small)[1].workspace.root
