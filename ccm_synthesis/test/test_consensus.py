import os
import signal
import threading

import pytest

from ccm_core import InputError
from ccm_core.internal import content_of
from ccm_synthesis import synthesize, verify
from support.models import cubic_chain, fleet
from support.oracle import oracle_for


def strongly_coupled(count):
    dynamics = {
        "x": "v + k*neighbour_sum(other.x - x) + 0.3*neighbour_sum(other.v)",
        "v": "x^2 + u",
    }
    spread = {"parameters": {"k": "1 + sin(i)/2"}}
    return fleet(
        dynamics,
        count=count,
        topology="grid",
        region={"x": [-2, 2]},
        parameters={"k": 1},
        fleet=spread,
    )


@pytest.mark.slow
@pytest.mark.timed
def test_agents_that_all_differ_agree_through_local_programs():
    lines = []
    design = synthesize(strongly_coupled(25), solver="clarabel", progress=lines.append)
    assert sum("4 local programs differ" in line for line in lines) > 1
    assert not any("as one" in line for line in lines)
    assert len(content_of(design).laws) == 25
    assert verify(design).certified
    assert oracle_for(design).slowest_rate(samples=50, descents=0) >= 0.5


@pytest.mark.slow
def test_local_programs_that_cannot_agree_are_solved_as_one():
    dynamics = {"g": "neighbour_sum(other.v)/2 - v", "v": "u/m"}
    lines = []
    model = fleet(
        dynamics, 0.1, 40, parameters={"m": 1}, fleet={"parameters": {"m": "2 + sin(i)/9"}}
    )
    assert verify(synthesize(model, progress=lines.append)).certified
    assert any("as one" in line for line in lines)


@pytest.mark.timed
@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, pid = next(iter(client.run(os.getpid).items()))
        killer = threading.Timer(0.05, os.kill, (pid, signal.SIGKILL))

        def kill_during_round_two(line):
            if line.startswith("round 1:"):
                killer.start()

        design = synthesize(
            cubic_chain(24, all_differ=True),
            scheduler=cluster.scheduler_address,
            progress=kill_during_round_two,
        )
        assert killer.finished.is_set()
        assert victim not in client.scheduler_info()["workers"]
        assert cluster.scheduler.n_tasks > 6
    assert verify(design).certified


@pytest.mark.timed
def test_an_address_that_is_no_scheduler_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="cannot reach a Dask scheduler at nonsense://"):
        synthesize(cubic_chain(3), scheduler="nonsense://127.0.0.1")
