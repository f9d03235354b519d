"""Error rates and detection power, measured on data whose truth is known."""
