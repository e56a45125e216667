"""The sections of the report. Each answers one question."""
