"""Practice: a calibration in which the person hears what the decoder makes of each trial."""

from edge.practice.course import practice_schedule, practise
from edge.practice.feedback import Feedback, RunScore, TrialScore

__all__ = ["Feedback", "RunScore", "TrialScore", "practice_schedule", "practise"]
