"""Reports: one HTML page that opens offline, with its figures and their data beside it."""

from cvq_lab.report.figures import colour, legend, marker, new_figure, plot_estimates
from cvq_lab.report.folder import check_folder
from cvq_lab.report.page import Report

__all__ = ["Report", "check_folder", "colour", "legend", "marker", "new_figure", "plot_estimates"]
