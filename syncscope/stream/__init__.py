"""From samples as they arrive to clean analytic signals."""
