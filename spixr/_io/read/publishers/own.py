"""The tables that spixr writes."""

import json
from contextlib import suppress

from spixr._io.read.publishers.base import Clues, Facts


def facts(clues: Clues, facts: Facts) -> None:
    """An edited table may have lost its metadata, and is read all the same."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        metadata = json.loads(clues.sheet.metadata or clues.below("spixrmetadata")[0])
        variables = metadata["variables"]
        own = variables.get("population") or variables.get("migration") or {}
        attrs = metadata.get("attrs", {}) | own.get("attrs", {})
        facts.reference_date = attrs.get("reference_date")
        facts.period_start = attrs.get("period_start")
        facts.arrival = attrs.get("arrival")
        facts.skipped = [
            name
            for name, about in variables.items()
            if about.get("is_coordinate") and name not in about["dims"]
        ]
        facts.age_units = variables["age"]["attrs"]["units"]
