"""Channel matrices from files. Nothing here evaluates or unpickles, and nothing guesses."""
