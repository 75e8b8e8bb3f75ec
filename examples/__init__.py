"""The bundled studies, a folder each, and short scripts for the Python API."""
