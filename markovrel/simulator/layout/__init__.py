"""Writes a model into the tables that the event loop works on. It needs no Numba."""
