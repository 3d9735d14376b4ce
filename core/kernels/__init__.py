"""The code that numba compiles. A kernel allocates nothing: it works on arrays that its caller has made.

Begin with `layout`, which describes what the kernels read, and `schedule`, which describes what they write.
"""
