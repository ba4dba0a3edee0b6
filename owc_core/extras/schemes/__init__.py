"""The rates of practical modulations."""
