"""Real-time connectivity monitor for EEG and MEG."""
