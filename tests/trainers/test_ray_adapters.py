import os

import pytest

from agents.trainers.local_ray import local_ray

pytestmark = pytest.mark.heavy


def test_a_local_ray_keeps_to_loopback_and_tidies_up():
    import ray  # which brings psutil

    # isort: split
    import psutil

    before = os.environ.get("RAY_USAGE_STATS_ENABLED")
    with local_ray(1):
        reporting = ray.remote(lambda: os.environ["RAY_USAGE_STATS_ENABLED"]).remote()
        assert ray.get(reporting) == "0"
        hosts, commands = set(), []
        for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            try:
                sockets, command = process.net_connections(), process.cmdline()
            except psutil.NoSuchProcess:
                continue
            hosts |= {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"}
            commands += map(os.path.basename, command)
        assert {host.removeprefix("::ffff:") for host in hosts} - {"::1"} == {"127.0.0.1"}
        assert "gcs_server" in commands
        assert "dashboard.py" not in commands
        with local_ray():
            pass
        assert ray.is_initialized()
    assert not ray.is_initialized()
    assert os.environ.get("RAY_USAGE_STATS_ENABLED") == before


@pytest.mark.parametrize("traffic", ["poisson", "demo"])
def test_rllib_accepts_the_environment(traffic):
    from ray.rllib.utils.pre_checks.env import check_multiagent_environments

    from agents.trainers.rllib import RLlibEnv

    env = RLlibEnv({"traffic": traffic, "epochs": 3})
    check_multiagent_environments(env)
    assert env.possible_agents == env.par_env.possible_agents
    env.reset(seed=0)
    steps = [env.step(env.action_space.sample()) for _ in range(3)]
    assert [step[3]["__all__"] for step in steps] == [False, False, True]
    assert not steps[-1][2]["__all__"]
