"""The steps that follow a Dantzig solve and undo its shrinkage."""
