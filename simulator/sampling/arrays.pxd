# NumPy arrays in C order, as the kernels see them. typings/ tells mypy what they look like from Python.

ctypedef double[::1] Floats
ctypedef double[:, ::1] FloatTable
ctypedef double* FloatPointer
ctypedef long long[::1] Counts
ctypedef int[:, ::1] IntTable
ctypedef unsigned char[::1] Flags
