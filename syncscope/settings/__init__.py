"""What to compute: the settings in their sections, their text forms, and their files."""

from syncscope.settings.model import Settings

__all__ = ["Settings"]
