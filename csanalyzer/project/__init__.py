"""A repository of models: its files, settings, ignore comments, baseline and cache."""
