"""Types and helpers that know no stage."""
