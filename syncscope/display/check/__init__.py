"""The signal check: traces, spectra, band power and quality, of the channels as they were recorded."""
