"""Text, Python numbers, Sage and SymPy objects, read into exact symbolic expressions."""
