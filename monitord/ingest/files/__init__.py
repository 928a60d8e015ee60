"""Tables, JSON files and recordings to the engine's inputs."""
