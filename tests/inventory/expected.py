"""Comparing what was read, and what was said of it, with what a test expects."""

from collections import defaultdict

from pytest import approx


def assert_facts(diagnostic, **expected):
    """The diagnostic has these facts. `share` and `quantity` are its own, which rank it."""
    actual = {**diagnostic.facts, "share": diagnostic.share, "quantity": diagnostic.quantity}
    if diagnostic.quantity is None:
        actual["quantity"] = diagnostic.facts.get("quantity")
    for name, value in expected.items():
        assert actual[name] == (approx(value) if isinstance(value, float) else value), name


def values(rows):
    """By county, facility type and quantity. A groupby would take longer than reading a small file."""
    sums = defaultdict(float)
    for *key, value in zip(rows["fips"], rows["facility"], rows["quantity"], rows["value"], strict=True):
        sums[tuple(key)] += value
    return dict(sums)


def totals(rows):
    return rows["value"].groupby(rows["quantity"]).sum().to_dict()
