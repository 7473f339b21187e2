import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def user_folder(tmp_path, monkeypatch):
    """Settings, pending marks and caches of a test stay in its own folder."""
    monkeypatch.setenv("MEDTRACE_HOME", str(tmp_path / "user"))
    return tmp_path / "user"


@pytest.fixture
def reader(qtbot):
    """A window, and a reader's hands for it."""
    from driver import Reader

    made = Reader(qtbot)
    yield made
    made.close()


@pytest.fixture(scope="session")
def demo_path(tmp_path_factory):
    """Shared by all tests, so copy it before writing to it."""
    from viewer.engine.demo import recording as demo

    return demo.ensure_demo(tmp_path_factory.mktemp("demo"))
