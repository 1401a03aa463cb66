import pytest


@pytest.fixture
def graph(tmp_path):
    from support.ros import open_graph

    with open_graph(tmp_path) as opened:
        yield opened
    assert "Traceback" not in opened.log(), opened.log()
