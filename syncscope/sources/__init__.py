"""From sensors to cortex: head models, atlases, inverse operators and their leakage."""
