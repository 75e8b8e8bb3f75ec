"""The programs that choose circuits against finitely many scenarios."""
