"""The demo: a simulated brain, the amplifier that sends it, and its score."""
