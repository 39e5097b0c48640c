"""The routes to production availability, and to every measure under a demand."""
