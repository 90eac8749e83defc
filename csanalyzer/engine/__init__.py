"""The model compiled to Python: runs, single steps and replay."""
