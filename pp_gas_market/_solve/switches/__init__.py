"""Positions for the switches of a large gas net, or a proof that none give a flow."""
