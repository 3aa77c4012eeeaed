"""The algorithms: the only caller of HiGHS."""
