"""The design check: what a pump should do at a duty, by the Warman method."""
