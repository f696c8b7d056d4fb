"""The loop, which `workers.py` shows whole, and the `Session` that sets it up."""
