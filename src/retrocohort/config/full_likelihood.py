"""Not written yet."""

from retrocohort.config.base import Settings
from retrocohort.config.studies import StudySettings


class FullAnalysis(Settings):
    pass


class FullStudySettings(StudySettings):
    pass


class SensitivityAnalysis(Settings):
    pass
