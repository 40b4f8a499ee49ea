"""CMakeLists.txt and both pyproject.toml files read the version from here."""

__version__ = "0.2.0"
