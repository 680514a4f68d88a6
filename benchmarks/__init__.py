"""Speed and memory beside the alternatives; run with ``make bench``."""
