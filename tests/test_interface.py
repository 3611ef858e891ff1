"""What has been released keeps working. Never remove a line from interface.txt."""

from tests.interface import current, stored


def test_nothing_released_is_gone():
    assert sorted(stored() - current()) == []


def test_all_that_is_new_is_listed():
    assert sorted(current() - stored()) == [], "Add these with: python -m tests.interface"
