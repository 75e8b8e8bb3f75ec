"""pandapower networks, live and saved."""
