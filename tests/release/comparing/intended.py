"""The differences from 1.1.0 that revision 3 of the rules is meant to make."""

INTENDED = {}


def explanation(story, difference):
    return next((name for name, holds in INTENDED.items() if holds(story, difference)), None)
