"""Bonds, payments and discount curves, which several features value."""
