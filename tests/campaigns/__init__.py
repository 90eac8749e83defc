"""Campaigns that hold the analysis to what runs of generated models show. docs/verdicts.md describes them."""
