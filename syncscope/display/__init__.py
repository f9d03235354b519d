"""The window and the terminal view. Both only read a `Board`."""
