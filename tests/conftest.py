import pytest

from tests.support import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "survey")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("clean")).read()
