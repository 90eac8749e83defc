"""Modules, ports and couplings, flattened into plain declarations. docs/modules.md says how."""
