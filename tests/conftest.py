import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside decks, PDKs and reference answers."""
    folder = os.environ.get("MEMARCH_SHARED")
    if not folder:
        pytest.skip("MEMARCH_SHARED does not name the folder of outside files")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MEMARCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
