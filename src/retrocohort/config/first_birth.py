"""Not written yet."""

from retrocohort.config.base import Settings


class FirstBirthSettings(Settings):
    pass
