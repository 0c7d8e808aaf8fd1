"""Not written yet."""

from retrocohort.config.base import Settings
from retrocohort.config.studies import StudySettings


class MultiprocessSettings(Settings):
    pass


class MultiprocessStudySettings(StudySettings):
    pass
