"""A program written against a release keeps working. Never edit a listing in promises/."""

import json
from pathlib import Path

import pytest

from tests.surface import surface

RELEASES = sorted(Path(__file__).with_name("promises").glob("*.json"))
_MAY_GROW = ("members", "choices", "bases")


def broken(promised, current):
    """The promises that `current` breaks. It may add whatever an old caller need not give."""
    faults = [f"{name} is gone" for name in promised if name not in current]
    for name in promised.keys() & current.keys():
        old, new = promised[name], current[name]
        faults += [f"{name}: {key} changed" for key in {*old, *new} if not _holds(key, old, new)]
    return sorted(faults)


def _holds(key, old, new):
    was, now = old.get(key), new.get(key)
    if key in _MAY_GROW:
        return now is not None and was is not None and set(was) <= set(now)
    if key == "positional" and was is not None and now is not None:
        kept = len(now) >= len(was) and all(map(_same, was, now))
        return kept and all(_optional(p) or p in old["keywords"] for p in now[len(was) :])
    if key == "keywords" and was is not None and now is not None:
        offered = now + new["positional"]
        kept = all(any(_same(p, other) for other in offered) for p in was)
        return kept and all(_optional(p) or p in was for p in now)
    return was == now or (key == "is_required" and not now)


def _same(old, new):
    """What had to be given may gain a default."""
    return old in (new, new.partition("=")[0])


def _optional(parameter):
    return "=" in parameter or "*" in parameter


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_release_keeps_its_promises(release):
    assert broken(json.loads(release.read_text()), surface()) == []


def test_the_first_release_is_listed():
    listed = json.loads(RELEASES[0].read_text())
    assert "rtol=0.05" in listed["spixr.partition"]["keywords"]
    assert listed["spixr run --rtol"] == {"default": 0.05}


@pytest.mark.parametrize(
    ("positional", "keywords", "breaks"),
    [
        (["a", "b=1", "d=2"], ["c=0", "e=3"], False),
        (["a=None", "b=1", "c=0"], [], False),
        (["a", "b=2"], ["c=0"], True),
        (["a", "d=2", "b=1"], ["c=0"], True),
        (["x", "b=1"], ["c=0"], True),
        (["a"], ["b=1", "c=0"], True),
        (["a", "b=1"], ["c=0", "e"], True),
        (["a", "b=1"], [], True),
    ],
)
def test_what_counts_as_a_break(positional, keywords, breaks):
    promised = {"f": {"positional": ["a", "b=1"], "keywords": ["c=0"]}}
    assert bool(broken(promised, {"f": {"positional": positional, "keywords": keywords}})) == breaks
    assert broken(promised, {}) == ["f is gone"]
