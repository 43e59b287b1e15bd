"""Settings for the tests, and for the notebooks that nbval runs."""

import os

from hypothesis import settings

os.environ["SRMLIB_PROGRESS"] = "0"  # nbval would take a progress bar for a changed output

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")
