"""Not written yet."""

from retrocohort.config.base import Settings


class CurrentStatusSettings(Settings):
    pass
