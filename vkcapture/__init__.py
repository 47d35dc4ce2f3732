"""What is recorded, and how. The build imports this package, so it imports nothing itself."""

__version__ = "0.1.0"
