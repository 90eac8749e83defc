"""The one layout: what `fmt` writes and `convert` prints."""
