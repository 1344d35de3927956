import pytest

from coexistence.chapter import displays


@pytest.fixture
def shown(monkeypatch):
    """The (data, metadata) of everything that is displayed."""
    outputs = []
    monkeypatch.setattr(
        displays, "display", lambda data, metadata, raw: outputs.append((data, metadata))
    )
    return outputs
