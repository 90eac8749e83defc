"""A second, independent reading of the language, against which csanalyzer's verdicts are checked.

Only `product.py` may import csanalyzer: shared logic would mean shared mistakes.
"""
