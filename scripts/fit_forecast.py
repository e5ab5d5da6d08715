"""Fit the forecast that ``nolt advise`` gives for a crawl. See --help."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from scripts.calibration.forecast import main

    main()
