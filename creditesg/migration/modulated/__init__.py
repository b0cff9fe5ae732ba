"""The modulated model, in which one level of credit risk drives the generator."""
