"""Words and codes for sex."""

SEXES = ("female", "male", "total")


def parse_sex(label: object) -> str | None:
    """One of `SEXES`, or None if the label is not a known word for one."""
    word = str(label).strip().lower()
    return word if word in SEXES else None
