"""A played episode as a GIF, or as a page that steps through it."""

from cvq_lab.replay.deviations import Deviation, deviations_in
from cvq_lab.replay.output import check_replay_path, write_replay

__all__ = ["Deviation", "check_replay_path", "deviations_in", "write_replay"]
