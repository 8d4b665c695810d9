"""The regression kit: traces to record and verify, and checks for users' own parts."""

from cvq_env.traces import Difference, Trace, TraceError, differences, read_trace
from cvq_lab.regression.conformance import check_conformance
from cvq_lab.regression.coordinator_checks import (
    check_confidence,
    check_coordinator,
    check_plans,
    sample_games,
)
from cvq_lab.regression.env_checks import (
    check_determinism,
    check_env,
    check_flights,
    check_rewards,
)
from cvq_lab.regression.failures import CheckFailed, TraceMismatch
from cvq_lab.regression.privacy import check_privacy
from cvq_lab.regression.recording import record, verify

__all__ = [
    "CheckFailed",
    "Difference",
    "Trace",
    "TraceError",
    "TraceMismatch",
    "check_confidence",
    "check_conformance",
    "check_coordinator",
    "check_determinism",
    "check_env",
    "check_flights",
    "check_plans",
    "check_privacy",
    "check_rewards",
    "differences",
    "read_trace",
    "record",
    "sample_games",
    "verify",
]
