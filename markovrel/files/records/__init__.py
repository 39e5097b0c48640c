"""Life records and condition readings."""
