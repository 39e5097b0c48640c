"""Preventive maintenance and instant repair, of components that depend on nothing."""
