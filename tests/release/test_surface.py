from pathlib import Path

from tests.release.surface import surface

PINNED = set((Path(__file__).parent / "surface.txt").read_text().splitlines())


def test_nothing_released_has_gone_or_changed():
    assert sorted(PINNED.difference(surface())) == []


def test_whatever_is_new_has_been_pinned():
    """Add these lines to surface.txt once you mean to keep them for good."""
    assert sorted(set(surface()) - PINNED) == []
