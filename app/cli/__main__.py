"""`python -m app.cli`, the same as `riskcore`."""

import sys

from app.cli import main

sys.exit(main())
