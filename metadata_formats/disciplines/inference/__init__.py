"""Inferring the discipline of a thesis that states none, from its words and from the theses around it.

`model.Model` does the work and `accuracy.cross_validate` measures it. Both load numpy, so they are not imported here.
"""

from metadata_formats.disciplines.inference.types import Basis, Inference, Suggestion, Thesis

__all__ = ["Basis", "Inference", "Suggestion", "Thesis"]
