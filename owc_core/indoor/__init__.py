"""Indoor channels: line of sight, reflections and the link budget."""
