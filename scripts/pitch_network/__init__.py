"""Trains the network that scores the pitch tracker's candidates, on synthetic sound alone."""
