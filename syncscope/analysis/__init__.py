"""The pipeline's stages: the plan, the nodes, the calibration and the tracks."""
