"""Telling of the settings that were changed while a stored run went on."""

from syncscope.storage.run import Run


def changes_in_words(run: Run) -> str:
    """Empty if there were none."""
    changes = {(item.position, item.text): item for part in run.parts for item in part.setting_changes}
    return "; ".join(f"at {item.time:.1f} s, {item.text}" for item in changes.values())
