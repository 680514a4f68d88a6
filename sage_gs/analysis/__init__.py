"""What can be asked of a system in state-space form."""
