"""What goes beyond the paper. It builds on the core, which never imports it."""
