"""The routes for times that are not exponential. `choice.py` says which serves what."""
