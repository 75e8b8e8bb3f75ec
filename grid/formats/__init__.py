"""Readers for networks and their tables. Each gives the right answer, or an `InputError` that names the cause."""
