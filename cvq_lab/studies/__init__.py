"""Studies of when learning airlines deviate. Each is a grid of trainings, and a report on it."""

from cvq_lab.studies import (
    authority,
    compliance,
    dominance,
    exploitability,
    foresight,
    misjudgement,
)
from cvq_lab.studies.design import Size
from cvq_lab.studies.findings import Findings, Study, run_study
from cvq_lab.studies.page import write_report

STUDIES = {
    each.STUDY.name: each.STUDY
    for each in (compliance, foresight, misjudgement, exploitability, dominance, authority)
}

__all__ = ["STUDIES", "Findings", "Size", "Study", "run_study", "write_report"]
