"""The default chart, which learns what kind of readings it is given."""
