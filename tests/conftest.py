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


@pytest.fixture
def scalp(tmp_path):
    """The path of a scalp EEG with a gap: it has signal from 0 to 100 s and from 300 to 400 s."""
    from support import SECOND, START

    from medio.med import Writer
    from viewer.engine.demo.synthetic import SCALP, SyntheticEeg

    with Writer(tmp_path / "scalp.medd", START) as writer:
        scene = SyntheticEeg(SCALP)
        scene.write(writer, 0, 100)
        writer.start_segment(START + 300 * SECOND)
        scene.write(writer, 300, 400)
    return tmp_path / "scalp.medd"
