"""Safety functions: PFD, PFH, SIL and tolerable rates."""
