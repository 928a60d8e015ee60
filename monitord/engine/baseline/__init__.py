"""A stream's chart through its life: baseline, design, monitoring and health."""
