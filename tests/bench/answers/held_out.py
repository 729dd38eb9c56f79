"""Cases, staged and healthy, that were written after the analyser's rules were fixed.

They are reported apart. A case that leads to a change of the rules moves to another file.
"""
from tests.bench.answers.case import Case

CASES: list[Case] = []
