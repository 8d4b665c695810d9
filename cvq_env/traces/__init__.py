"""Traces: an episode written down, so that a later run can be compared with it."""

from cvq_env.traces.capture import capture
from cvq_env.traces.comparing import TOLERANCE, Difference, differences
from cvq_env.traces.storage import TraceError, read_trace, write_trace
from cvq_env.traces.trace import Trace, TracedEpoch

__all__ = [
    "TOLERANCE",
    "Difference",
    "Trace",
    "TraceError",
    "TracedEpoch",
    "capture",
    "differences",
    "read_trace",
    "write_trace",
]
