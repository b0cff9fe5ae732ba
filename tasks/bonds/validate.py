"""Checking that a bond list's columns agree with one another."""

from creditesg.lineage.step import StepContext, step
from schemas.bonds.checks import bond_suite
from schemas.bonds.tables import Bonds
from schemas.inputs.tables import DataChecks
from tasks.inputs.checks import judged


@step("validate.bonds", output="bond_checks")
def bonds(context: StepContext, lists: dict[str, Bonds]) -> DataChecks:
    """Check that the amounts, prices and yields of every bond list agree."""
    return DataChecks(judged(context, *(bond_suite(*each) for each in lists.items())))
