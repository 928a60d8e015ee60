"""The `envelope` chart, and the keeper of limits that keep learning."""
