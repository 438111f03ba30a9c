"""The book value of distressed holdings that their prices do not support. It is lost in the first step."""

import numpy as np

from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of
from adequa.engine.ledger import Line
from adequa.engine.market import Curves


class WriteDown(AssetClass):
    """It has no market value and earns nothing. Its loss is a default loss."""

    def __init__(self, amount: float):
        self.kind, self.opening_book = "write_down", amount
        self.lots = lots_of(-1, np.ones(1, dtype=np.int64), 0.0, 0.0)

    def start(self, books: Books, lots: Lots) -> AssetRun:
        lots.book[:, lots.first] = self.opening_book * lots.keep[:, lots.first]

        def advance(step: int) -> None:
            if step == 1:
                books.ledger[:, Line.DEFAULT_LOSSES] += lots.book[:, lots.first]
                lots.book[:, lots.first] = 0.0

        def appraise(step: int, curves: Curves, appraised: Lots) -> None:
            appraised.market[:, lots.first] = appraised.income[:, lots.first] = 0.0

        return AssetRun(advance, appraise)
