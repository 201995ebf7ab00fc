"""Scheme, codebook, constellations, modulation and detection."""
