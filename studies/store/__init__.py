"""Output folders, checkpoints and the other files that a run leaves."""
