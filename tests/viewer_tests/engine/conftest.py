import pytest

from viewer.engine.signal.sample_cache import SampleCache


@pytest.fixture
def reads(monkeypatch):
    """The start time of each read of signal."""
    made, real = [], SampleCache.read

    def noted(cache, channels, start_time, *rest):
        made.append(start_time)
        return real(cache, channels, start_time, *rest)

    monkeypatch.setattr(SampleCache, "read", noted)
    return made
