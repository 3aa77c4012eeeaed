"""Bounds and cuts for a day with linepack, whose gas net cannot be judged step by step."""
