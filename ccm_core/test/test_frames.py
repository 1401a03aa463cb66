import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ccm_core._interface.frames import ChainedTransform, FrameTree, Transform


def matrix(transform):
    found = np.eye(4)
    found[:3, :3] = Rotation.from_quat(transform.rotation).as_matrix()
    found[:3, 3] = transform.position
    return found


def shifted(x, heard=math.inf, stamp=0):
    return ChainedTransform(Transform.planar(x, 0, 0), heard, stamp)


def test_any_two_frames_of_a_tree_are_related_as_their_matrices_say():
    random, tree, in_root = np.random.default_rng(0), FrameTree(), [np.eye(4)]
    for child in range(1, 9):
        parent, q = random.integers(child), random.normal(size=4)
        link = Transform(tuple(random.normal(size=3)), tuple(q / np.linalg.norm(q)))
        tree.add(f"/robot1/f{parent}", f"robot1/f{child}", ChainedTransform(link))
        in_root.append(in_root[parent] @ matrix(link))
    for inner, outer in np.ndindex(9, 9):
        found = tree.relation(f"/robot1/f{inner}", f"robot1/f{outer}").transform
        wanted = np.linalg.solve(in_root[outer], in_root[inner])
        np.testing.assert_allclose(matrix(found), wanted, atol=1e-12)
        angles = [found.fields()[name] for name in ("roll", "pitch", "yaw")]
        turn = Rotation.from_euler("xyz", angles).as_matrix()
        np.testing.assert_allclose(turn, wanted[:3, :3], atol=1e-9)


def test_frames_that_no_chain_joins_are_not_related():
    tree = FrameTree()
    tree.add("map", "robot1/odom", shifted(1))
    tree.add("a", "b", shifted(1))
    tree.add("b", "a", shifted(1))
    tree.add("map", "broken", shifted(math.nan))
    for frame in ("odom", "robot2/odom", "world", "", "a", "broken"):
        assert tree.relation(frame, "map") is None
    assert tree.relation("/map", "map") == ChainedTransform(Transform())


def test_a_chain_is_as_old_as_its_oldest_moving_link_and_a_repeat_is_no_news():
    tree = FrameTree()
    tree.add("map", "floor", shifted(1))
    tree.add("floor", "odom", shifted(2, heard=5, stamp=50))
    tree.add("odom", "base", shifted(4, heard=7, stamp=70))
    tree.add("floor", "odom", shifted(2, heard=8, stamp=50))
    assert tree.relation("base", "map") == shifted(7, 5, 50)
    assert tree.relation("floor", "map").heard == math.inf


@pytest.mark.parametrize("order", [(True, False), (False, True)])
def test_a_robots_own_topic_beats_the_shared_one(order):
    tree = FrameTree()
    for is_own in order:
        tree.add("map", "odom", shifted(1 if is_own else 2), is_own)
    assert tree.relation("odom", "map") == shifted(1)
