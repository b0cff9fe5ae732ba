"""The American Academy of Actuaries' model of corporate bond funds."""
