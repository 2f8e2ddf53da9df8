import pytest

from mkp.formats.loading import load


@pytest.fixture
def write(tmp_path):
    """Puts text or bytes in a file, and gives its path."""

    def write_file(content, name="problem.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    def load_content(content, name="problem.csv", **options):
        return load(write(content, name), **options)

    return load_content


@pytest.fixture
def numbers():
    """A problem's profits, weights and capacities as plain lists."""
    return lambda problem: (problem.profits.tolist(), problem.weights.tolist(), problem.capacities)
