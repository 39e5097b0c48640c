"""One module a command, named after it, each with ``register(app)``."""
