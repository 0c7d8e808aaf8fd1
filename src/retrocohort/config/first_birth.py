"""The settings of the first-birth fits to the counts printed by Tanti and Singh."""

from pydantic import Field

from retrocohort.config.base import Settings


class FirstBirthSettings(Settings):
    min_expected: float = Field(5.0, ge=0)  # χ² pools classes until each expects so many women
