import os

# Before numpy loads: the tests run a process on each core, where idle BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
