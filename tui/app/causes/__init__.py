"""Why a pixel has its value, and why a draw does not show."""
