"""Tables of derivatives, written as a user would."""

import pandas as pd


def swap(**columns):
    """Receives 5% on 1,000 for ten years, unless told otherwise."""
    usual = {"kind": "swap", "position": "receive_fixed", "notional": 1000, "strike": 0.05}
    return usual | {"start_date": "2025-12-31", "maturity_date": "2035-12-31"} | columns


def cap(**columns):
    """Pays the short rate above 5% on 1,000 for five years, unless told otherwise."""
    usual = {"kind": "cap", "notional": 1000, "strike": 0.05}
    return usual | {"start_date": "2025-12-31", "maturity_date": "2030-12-31"} | columns


def held(folder, *rows):
    """The keys of a study that holds them."""
    path = folder / f"derivatives_{len(list(folder.iterdir()))}.csv"
    pd.DataFrame(rows).to_csv(path, index=False)
    return {"derivatives": {"file": str(path)}}
