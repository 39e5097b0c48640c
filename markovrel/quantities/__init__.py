"""The one grammar of quantities, which model files, tables and options all go through.

`numerals` spells numbers, `unit_words` units, and `grammar` whole quantities with their
arithmetic, which `arithmetic` carries out exactly.
"""
