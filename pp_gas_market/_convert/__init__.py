"""Nets to a `Case`: the only reader of the internals of pandapower and pandapipes."""
