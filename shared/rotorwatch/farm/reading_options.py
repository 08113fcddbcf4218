"""Options that settle what a file leaves ambiguous."""

from rotorwatch.farm.section import Section


class ReadingOptions(Section):
    """Each is inferred from the input unless it is set."""

    turbine_column: str | None = None
    time_column: str | None = None
