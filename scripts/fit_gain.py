"""Fit the gain that ``nolt advise`` expects from a crawl. See --help."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from scripts.calibration.gain import main

    main()
