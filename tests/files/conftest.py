import pytest

import ucgp


@pytest.fixture
def load(tmp_path):
    """Saves text or bytes as a model file and loads it."""

    def load(content, name="model.toml", **parameters):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ucgp.load(path, parameters)

    return load
