"""Numbers that stand for age groups without being ages: the `age_group_id` of IHME."""

import re
from collections.abc import Hashable, Iterable

from spixr._errors import SpixrError, listing

_IHME = {
    **{code: f"{5 * code - 25}-{5 * code - 21}" for code in range(6, 21)},
    **{code: f"{5 * code - 70}-{5 * code - 66}" for code in range(30, 34)},
    **{1: "0-4", 2: "0-6 days", 3: "7-27 days", 4: "28-364 days", 5: "1-4", 21: "80+", 28: "<1"},
    **{34: "2-4", 42: "<28 days", 44: "100-104", 45: "105-109", 48: "100+", 148: "110+"},
    **{160: "85+", 235: "95+", 238: "12-23 months", 388: "1-5 months", 389: "6-11 months"},
    **{22: "all ages", 27: "age-standardized"},
}


def coded_ages(numbers: Iterable[float], name: Hashable = "age") -> dict[float, str] | None:
    """The label of each number if they are IHME's codes, or None if they are ages.

    The `name` of their column or dimension can tell. So can the numbers, which run from 6 to 20
    (ages 5 to 79) and then jump to other codes.
    """
    given = set(numbers)
    named = re.sub(r"[\W_]", "", str(name).lower()) == "agegroupid"
    unknown = sorted(given - set(_IHME))
    if named and unknown:
        raise SpixrError(
            f"{name} has the codes {listing(unknown)}, which spixr does not know; drop them, or "
            "use the names of the age groups"
        )
    jumps = given >= set(range(6, 21)) and max(given) >= 28
    return {x: _IHME[int(x)] for x in given} if named or (jumps and not unknown) else None
