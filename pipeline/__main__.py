import gc
import io
import sys

from pipeline.cli import main

if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a county's name must not stop a run on a legacy console
    # Looking for cycles among the libraries' objects, at import and again at exit, is time wasted.
    gc.set_threshold(200_000, 50, 50)
    status = main()
    gc.freeze()
    sys.exit(status)
