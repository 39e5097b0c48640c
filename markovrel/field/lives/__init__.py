"""Life laws and survival curves from censored records."""
