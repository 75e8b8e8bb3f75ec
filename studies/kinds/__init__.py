"""The kinds of problem that a study can hold: a grid, or a user's model. `report/views/` has their words."""
