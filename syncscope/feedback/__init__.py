"""Features, reward rules and sham feedback."""
