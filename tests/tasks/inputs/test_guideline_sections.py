"""The month of issue chooses the section of AG 38."""

from datetime import date

import pandas as pd

from adequa.tasks.inputs.guarantees import guideline_sections


def test_section_8b_runs_from_july_2005_to_december_2006():
    """The policies were issued in June and July 2005, December 2006 and January 2007."""
    policies = pd.DataFrame({"duration_months": [246, 245, 228, 227]})
    assert guideline_sections(policies, date(2025, 12, 31)).tolist() == [0, 1, 1, 2]
