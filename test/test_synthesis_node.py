import json

import pytest
from action_msgs.msg import GoalStatus

from ccm_core.internal import endpoints
from ccm_msgs.action import Synthesize
from support.ros import synthesis

pytestmark = pytest.mark.timed


def test_the_node_refuses_bad_requests_and_lives_on(graph, examples):
    graph.start(synthesis())
    text = (examples / "three_agent.yaml").read_text()
    bomb = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))
    for request, cause in (
        ({}, "no model"),
        ({"model": bomb}, "aliases expanded"),
        ({"model": text.replace("x**2", "x**99999")}, "the request:12"),
        (
            {
                "model": text.replace(
                    "z: 1}}", f"z: 1}}, reference: {examples}/diff_drive_trip.csv}}"
                )
            },
            "did not come with",
        ),
        (
            {
                "model": text.replace("z: 1}}", "z: 1}, reference: a.csv}"),
                "file_names": ["a.csv"],
                "file_texts": ["t,x\n0,0\n1,one\n2,0\n"],
            },
            "a.csv:3",
        ),
        ({"model": text, "time_limit": float("nan")}, "time limit"),
    ):
        response = graph.call(endpoints.SYNTHESIZE, **request)
        assert (response.certified, response.reason) == (False, "bad_input")
        assert cause in response.message
    response = graph.call(endpoints.SYNTHESIZE, model=text, rate="0.25")
    assert (response.certified, response.rate) == (True, 0.25)
    assert json.loads(response.design)["rate"] == 0.25
    shares = graph.listen(endpoints.METRIC, "robot3")
    assert graph.until(lambda: shares)[0].design_id == response.design_id
    moving = text.replace("z: 1}}", "z: 1}, reference: {states: {x: 0.1*sin(t)}}}")
    logged = len(graph.log())
    kept = graph.call(endpoints.SYNTHESIZE, model=moving)
    assert (kept.certified, kept.rate) == (True, 0.25)
    assert json.loads(kept.design)["model"]["text"] == moving != text
    assert "solving" not in graph.log()[logged:]
    assert graph.call(endpoints.SYNTHESIZE, model=moving).rate == 0.5


def test_the_action_reports_progress_stays_responsive_and_can_be_cancelled(graph, examples):
    graph.start(synthesis())
    client, stages = graph.action_client(endpoints.SYNTHESIZE_ACTION), []
    goal = Synthesize.Goal(model=(examples / "planar_quadrotor.yaml").read_text())
    handle = graph.result(
        client.send_goal_async(goal, lambda message: stages.append(message.feedback.stage))
    )
    graph.until(lambda: any("degree 2" in stage for stage in stages))
    assert graph.call(endpoints.SYNTHESIZE, model=goal.model).reason == "busy"
    assert graph.call(endpoints.FLEET_STOP).success
    graph.result(handle.cancel_goal_async())
    outcome = graph.result(handle.get_result_async())
    assert (outcome.status, outcome.result.reason) == (GoalStatus.STATUS_CANCELED, "cancelled")
    handle = graph.result(
        client.send_goal_async(Synthesize.Goal(model=(examples / "platoon.yaml").read_text()))
    )
    assert graph.result(handle.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
    client.destroy()


def test_a_saved_design_is_checked_before_it_is_served(graph, saved, tmp_path):
    (tmp_path / "d.json").write_text(
        json.dumps(json.loads(saved("three_agent").read_text()) | {"rate": 0.9})
    )
    shares = graph.listen(endpoints.METRIC, "robot1")
    graph.start(synthesis(design=str(tmp_path / "d.json")))
    assert graph.exit_status("/ccm/synthesis") == 1
    assert "not certified" in graph.log()
    assert not shares
