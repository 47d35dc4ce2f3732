from tests.session.conftest import halves  # noqa: F401
