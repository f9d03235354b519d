"""The start window. It puts a command together, and `cli/gui.py` runs that."""
