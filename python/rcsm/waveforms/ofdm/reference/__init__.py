"""What each native kernel of OFDM computes, in plain NumPy. Tests compare the two."""
