"""A slow, plain projection of a residential pool's cash, from the Standard Formulas."""

from math import atan

from support.reference_pool import schedule


def monthly(yearly):
    return 1 - (1 - yearly) ** (1 / 12)


def standard_default_rate(age):
    if age <= 30:
        return 0.0002 * age
    return 0.006 if age <= 60 else max(0.006 - 0.000095 * (age - 60), 0.0003)


def s_curve(ratio, factor):
    return (0.2406 - 0.1389 * atan(5.952 * (1.089 - ratio))) * (0.3 + 0.7 * factor)


def residential_months(par, coupon, loan_rate, term, age, speed, sda, severity, lag, advanced):
    """Each month's amounts, named as the ledger's. `speed` takes the month and the share that still pays."""
    balances, performing, foreclosed = schedule(loan_rate, term, term), par, []
    for month in range(1, term + 1):
        kept = balances[month] / balances[month - 1]
        seasoned = speed(month, performing / par) * min((age + month) / 30, 1)
        defaults = performing * monthly(sda * standard_default_rate(age + month)) * (month <= term - lag)
        prepaid = performing * kept * monthly(seasoned)
        foreclosed.append({"month": month, "at_default": defaults, "now": defaults})
        paying = performing - defaults
        interest = coupon / 12 * (paying + advanced * sum(loan["now"] for loan in foreclosed))
        sold = foreclosed.pop(0) if foreclosed[0]["month"] + lag == month else {"at_default": 0, "now": 0}
        loss = min(severity * sold["at_default"], sold["now"])
        amortised = (1 - kept) * (paying + advanced * sum(loan["now"] for loan in foreclosed))
        for loan in foreclosed if advanced else ():
            loan["now"] *= kept
        performing = paying * kept - prepaid
        yield {
            "interest_received": interest,
            "maturities": amortised,
            "calls": prepaid,
            "recoveries": sold["now"] - loss,
            "default_losses": loss,
            "book": performing + sum(loan["now"] for loan in foreclosed),
        }
