"""A model compiled to machine code, and the solver kernels that run it.

Everything is emitted as LLVM IR and works on `LANES` runs at once, each with its own time and
step. Lanes never mix, so a run's result does not depend on which runs it shares a vector with.
"""
