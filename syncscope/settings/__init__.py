"""What to compute: the settings in their sections, their text forms, and their files."""
