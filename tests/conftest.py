import os

# The tests run in several processes, which already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
