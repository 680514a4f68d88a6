"""From text, Sage and SymPy equations to the one state-space form that analyses see."""
