"""Builds the engine's company from a study and its prepared inputs."""
