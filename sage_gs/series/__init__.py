"""Fraction words, their algebra, and the Laplace-Borel transform."""
