"""A weighted sample of whole cascades, which can be weighed again under other inputs."""
