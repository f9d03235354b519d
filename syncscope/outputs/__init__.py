"""Where results go: MQTT and the run folder."""
