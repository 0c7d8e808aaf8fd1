"""Not written yet."""

from retrocohort.config.base import Settings
from retrocohort.config.studies import StudySettings


class AnticipatorySettings(Settings):
    pass


class AnticipatoryStudySettings(StudySettings):
    pass
