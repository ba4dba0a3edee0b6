"""The fading free-space link, and rates averaged over it."""
