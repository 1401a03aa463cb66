import re

from ccm._resources import model_path
from ccm_planning.internal import load_network


def test_each_robot_of_the_gallery_is_found_by_name_with_the_rate_and_period_shown(examples):
    page = (examples.parent / "docs/getting-started/gallery.md").read_text()
    rows = re.findall(r"^\| \[(\w+)\]\S+ \| (\S+) \| [^|]+ \| (\S+) s", page, re.MULTILINE)
    assert [name for name, *_ in rows] == re.findall(r"!\[(\w+)\]", page)
    assert len(rows) >= 13
    for name, rate, period in rows:
        network = load_network(model_path(name))
        assert float(network.rate) == float(rate)
        assert {kind.timing.period for kind in network.kinds} == {float(period)}
