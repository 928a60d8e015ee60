"""The engine on a Series, a DataFrame or an array."""
