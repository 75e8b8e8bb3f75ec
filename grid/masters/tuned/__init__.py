"""The default master, which runs its own branch and bound on shift factors."""
