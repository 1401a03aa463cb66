"""The keys that describe links and references with no plan: what is refused, and in what words."""

import pytest

from ccm_core import Design, InputError
from ccm_core.internal import Share, content_of, read_share
from ccm_core.internal.ros import share_message
from ccm_sim import simulate
from ccm_synthesis import Model
from support.networks import design_of, keys_of

FOLLOW, AGREE, LINKS = "follow_the_leader", "rendezvous", "weighted_links"
CAR = {"kind": "ackermann", "speed": 1, "wheelbase": 0.3, "steering": 0.5}


def changed(case, changes):
    keys = keys_of(case)
    for path, value in changes.items():
        *parents, last = path.split(".")
        place = keys
        for key in parents:
            place = place[key]
        place[last] = value
    return keys


@pytest.mark.parametrize(
    ("case", "changes", "cause"),
    [
        (LINKS, {"agents.a.neighbours.b": {"k": 1}}, r"agents\.a\.neighbours\.b.*did you mean 'K'"),
        (LINKS, {"agents.a.neighbours.b": {"D": 1}}, "D is inside no neighbour_sum"),
        (LINKS, {"agents.a.neighbours.z": {}}, "neighbour 'z'"),
        (LINKS, {"agents.a.reference": {"manual": True}}, "for a wheeled robot"),
        (LINKS, {"agents.a.reference": {"consensus": True}}, "only through their feedback"),
        (FOLLOW, {"agents.robot1.reference.manual": False}, "expected true"),
        (FOLLOW, {"agents.robot1.reference": {"gap": 1}}, "for a reference with `follow`"),
        (FOLLOW, {"agents.robot2.reference": {"follow": "robot1"}}, "gap"),
        (FOLLOW, {"agents.robot2.reference.gap": 0.25}, "must be over 0.3 m"),
        (FOLLOW, {"agents.robot2.reference.follow": "robot9"}, "agent 'robot9'"),
        (FOLLOW, {"agents.robot2.neighbours": []}, "robot2 must hear robot1"),
        (
            FOLLOW,
            {
                "agents.robot1.neighbours": ["robot3"],
                "agents.robot1.reference": {"follow": "robot3", "gap": 1},
            },
            "follows itself",
        ),
        (
            FOLLOW,
            {"types.car": {"base": CAR}, "agents.robot3.type": "car"},
            "ackermann cannot keep to the trail of robot2",
        ),
        (AGREE, {"types.r.dynamics.v": "u*cos(v)"}, "factors are constant"),
        (AGREE, {"fleet.reference.offset": {"v": "i"}}, "depend on v"),
        (AGREE, {"fleet.reference.offset": {"y": 1}}, "state 'y'"),
        (AGREE, {"fleet.count": 501, "fleet.topology": "complete"}, "limit of 500"),
    ],
)
def test_a_bad_key_is_named_with_its_place(case, changes, cause):
    with pytest.raises(InputError, match=rf"^the model:\d+: .*{cause}"):
        Model(**changed(case, changes))


@pytest.mark.lengthy
def test_only_a_manual_robot_can_be_driven():
    with pytest.raises(InputError, match="whose reference is `manual`"):
        simulate(design_of(FOLLOW), events=["drive robot2 at 1 for 1 with 0.2 0"])


def _constants(equations):
    return equations and [*map(float, equations.rates.constants + equations.summands.constants)]


@pytest.mark.lengthy
@pytest.mark.parametrize("case", [FOLLOW, AGREE, LINKS, "payload_linear", "pendulums", "string"])
def test_a_share_is_the_same_after_a_message_and_after_a_file(case, tmp_path):
    def parts(share):
        gains = {
            name: {place: float(value) for place, value in link.y.terms.items()}
            for name, (_, link) in share.gains.items()
        }
        own = share.guidance, share.relays, share.amplification, _constants(share.law.equations)
        return *own, gains, set(share.relayed), set(share.subscribed)

    content = content_of(Design.load(design_of(case)))
    for share in map(content.share, list(content.members)[:3]):
        share.save(tmp_path / "share.json")
        assert parts(Share.load(tmp_path / "share.json")) == parts(share)
        assert parts(read_share(share_message(share))) == parts(share)
