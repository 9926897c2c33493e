"""How far another version's sampled figures, and what follows from them, may lie from ours.

The size of every allowance comes from the workbook and the recomputed figures, so that a report gains nothing by
claiming wider bounds.
"""
