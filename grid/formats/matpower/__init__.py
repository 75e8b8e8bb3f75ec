"""MATPOWER cases, as MATLAB text and as .mat files."""
