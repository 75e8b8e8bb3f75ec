"""CSV and xlsx files as names and numbers. Nothing here knows what a table is for."""
