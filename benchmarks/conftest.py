import pytest

_FIGURES = {}


@pytest.fixture(autouse=True)
def collect_figures(request, benchmark):
    _FIGURES[request.node.name] = benchmark.extra_info


def pytest_terminal_summary(terminalreporter):
    """pytest-benchmark shows `extra_info` only in its JSON file."""
    for name, figures in _FIGURES.items():
        if figures:
            terminalreporter.write_line(f"{name}: {', '.join(f'{key}={value}' for key, value in figures.items())}")
