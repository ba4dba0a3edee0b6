"""Statistics of the bounds over a fading link."""
