"""From the TOML of a study file to settings, parts and sets."""
