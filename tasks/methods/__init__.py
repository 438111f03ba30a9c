"""The stand-alone methods, on the user's own inputs."""
