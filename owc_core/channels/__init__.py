"""Section VI: line of sight, the FSO link, and averages over fading."""
