"""The model as one Python function in doubles, with its loop, its calendar and its queues written in line."""
