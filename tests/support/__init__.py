"""Real servers and data for the tests."""
