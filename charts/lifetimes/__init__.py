"""Charts for lifetimes."""
