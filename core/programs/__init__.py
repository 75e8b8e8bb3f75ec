"""Linear programs as data, their working units, and fast ways to solve one in many scenarios."""
