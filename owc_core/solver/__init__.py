"""The capacity itself, between two bounds. docs/capacity-proof.md has the argument; sigma is 1."""
