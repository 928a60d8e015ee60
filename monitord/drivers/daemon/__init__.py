"""The live driver of the engine."""
