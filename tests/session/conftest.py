import pytest

from tests.session.captures import record_halves


@pytest.fixture(scope="session")
def halves(tmp_path_factory):
    return record_halves(tmp_path_factory.mktemp("halves") / "halves.vkcap")
