"""The gas network: its mass balance, its physics, and a relaxation and an approximation of that physics."""
