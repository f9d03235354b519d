"""The one way in: from an input's samples to the clean band signals of the nodes."""
