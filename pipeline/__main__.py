import io
import sys

from pipeline.cli import main

if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a county's name must not stop a run on a legacy console
    sys.exit(main())
