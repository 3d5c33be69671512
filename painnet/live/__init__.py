"""A saved decoder on a live stream. For research use only."""
