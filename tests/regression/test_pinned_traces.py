"""The traces that pin cvq-v0. After a change of behaviour that is meant, rewrite them all with

pytest tests/regression/test_pinned_traces.py --cvq-update-traces
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cvq_env
from agents import Lineup, Settings
from coordinators import MECHANISMS
from cvq_lab.regression import read_trace, verify

FOLDER = Path(__file__).parent / "traces" / Path(__file__).stem
# Large enough for rational airlines to deviate, and small enough to leave equilibria.
SIGMAS = {"paper": 0.3, "authors-code": 250.0}
CROWDED = Settings(
    num_airlines=3,
    rate=2.25,
    epochs=6,
    slots=4,
    initial_queues=(3, 4),
    alpha=0.7,
    airlines="airline_0=complies:0.6,rational",
)

PINS = {
    f"{coordinator}.{preset}": CROWDED.replace(
        coordinator=coordinator, cost_model=preset, sigma=sigma
    )
    for coordinator in (*MECHANISMS, "none")
    for preset, sigma in SIGMAS.items()
}
PINS |= {
    f"fallback.{preset}": CROWDED.replace(cost_model=preset, sigma=10 * sigma, alpha=0.95)
    for preset, sigma in SIGMAS.items()
}
PINS |= {
    "scripted-airlines": CROWDED.replace(
        num_airlines=4,
        slots=2,
        sigma=0.05,
        airlines="airline_0=random,airline_1=fcfs,airline_2=complies:0.5,push-all",
    ),
    "max-confidence": CROWDED.replace(sigma=2.0, alpha=0.95, fallback="max-confidence"),
    "ration-enforced": CROWDED.replace(
        coordinator="ration", enforce=True, sigma=0.3, airlines="airline_0=best-response,random"
    ),
    "busy-epoch": Settings(traffic="busy", coordinator="cent", sigma=1.0, airlines="best-response"),
}


@pytest.fixture(scope="module")
def pins():
    return {name: read_trace(FOLDER / f"{name}.jsonl") for name in PINS}


def airline_fields(trace, name):
    return [fields[name] for epoch in trace.epochs[:-1] for fields in epoch.airlines.values()]


def airport_fields(trace, name):
    return [epoch.airport.get(name) for epoch in trace.epochs[:-1]]


@pytest.mark.parametrize("name", PINS)
def test_behaviour_is_pinned(name, cvq_trace):
    assert cvq_trace(PINS[name], name=name).environment == "cvq/cvq-v0"


def test_every_file_is_a_pin():
    assert {path.stem for path in FOLDER.iterdir()} == set(PINS)


@pytest.mark.parametrize("preset", SIGMAS)
def test_pins_have_deviations_fallbacks_mixed_plans_and_overflow(preset, pins):
    traces = [trace for name, trace in pins.items() if name.endswith(preset)]
    assert all(all(airline_fields(trace, "shock")) for trace in traces)
    assert any(info["deviated"] for trace in traces for info in airline_fields(trace, "info"))
    assert any(any(airport_fields(trace, "fell_back")) for trace in traces)
    assert any(airport_fields(pins[f"full-ccce.{preset}"], "plan"))
    seen = [each for trace in traces for each in airline_fields(trace, "observation")]
    assert any("overflow" in observation for observation in seen)


@pytest.mark.parametrize(("hash_seed", "threads"), [("0", "1"), ("4242", "4")])
def test_pins_hold_in_another_process(hash_seed, threads, tmp_path):
    counts = dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], threads
    )
    result = subprocess.run(
        [sys.executable, "-m", "cvq_lab", "verify", *sorted(FOLDER.iterdir())],
        env=os.environ | counts | {"PYTHONHASHSEED": hash_seed},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("matches") == len(PINS)


@pytest.mark.parametrize("name", PINS)
def test_pins_hold_in_the_aec_form(name):
    settings = PINS[name]
    env = settings.advise(cvq_env.env(**settings.env_arguments()))
    assert verify(FOLDER / f"{name}.jsonl", env, settings.lineup()).totals["system_cost"] > 0


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", PINS)
def test_pins_hold_at_the_first_airport_of_a_batch(name, threads, pins):
    settings, trace = PINS[name], pins[name]
    # Enough airports for three threads, unless each needs a solve in Python.
    slow = settings.coordinator == "full-ccce" or settings.fallback != "fcfs"
    batch, single = settings.make_batch(3 if slow else 400, threads), settings.make_env()
    lineup = Lineup(batch, settings.lineup())
    observations, expected = batch.reset(seed=trace.seed)[0], single.reset(seed=trace.seed)[0]
    for epoch in trace.epochs[:-1]:
        np.testing.assert_array_equal(observations[0], list(expected.values()))
        actions, pinned = lineup.act(), {a: each["action"] for a, each in epoch.airlines.items()}
        assert actions[0].tolist() == list(pinned.values())
        observations, rewards, *_ = batch.step(actions)
        expected = single.step(pinned)[0]
        pinned_rewards = [each["reward"] for each in epoch.airlines.values()]
        assert rewards[0] == pytest.approx(pinned_rewards, rel=1e-9, abs=1e-9)
