"""The default optimizer. `optimizer` holds its strategy, and each other module one of its parts.

A part's constants head its module. They were chosen on the problems of `benchmarks/suite`, and
their lengths are in ranges of the variables.
"""
