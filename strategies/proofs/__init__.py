"""Upper bounds on the worst case: by branching on optimality conditions, and by affine rules."""
