"""Exact scalars, the field of the poles, and functions built from exponentials."""
