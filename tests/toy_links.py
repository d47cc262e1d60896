"""A hand-sized world with links."""

from tests.toy import World, line

TON = 907_184.74
MILE = line((500, 500), (2109, 500))  # the tests call it one mile, through `length_miles`


def beside(count):
    """Parallel one-mile links, 300 m apart."""
    return [line((500, 200 + 300 * i), (2109, 200 + 300 * i)) for i in range(count)]


class LinkWorld(World):
    def links(self, shapes=(MILE,), columns=None, **keys):
        """The managed-lane paper's freeway, unless the keys say otherwise. None removes a key."""
        table = self.layer("links", shapes, **columns or {})
        road = {"lanes": 3, "capacity": 2200, "free_flow_mph": 60, "truck_share": 0.1, "length_miles": 1}
        keys = road | ({} if "aadt" in keys else {"volume": 5400}) | keys
        table |= {key: value for key, value in keys.items() if value is not None}
        return self

    def scenario(self, name, strategy=None, **keys):
        self.config.setdefault("scenario", []).append(
            {"name": name, **keys} | ({"strategy": strategy} if strategy else {})
        )
        return self

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)
        return name

    def rates(self, text="speed_mph,NOX\n30,1\n", **keys):
        self.config["rates"] = {"path": self.write("rates.csv", text), **keys}
        return self

    def totals(self, *rows, key="facility"):
        """An inventory of (facility or SCC, quantity, miles or tons a year) for the one county."""
        lines = [f"01001,{f},{q},{v!r},{'miles' if q == 'VMT' else 'tons'}/yr\n" for f, q, v in rows]
        text = f"fips,{key},quantity,value,unit\n" + "".join(lines)
        self.config["inventory"] = {"path": self.write("inventory.csv", text)}
        return self


def peak(result, case="base", vehicle_class="light"):
    """Rows of links.csv, by link."""
    table = result.links.table
    rows = table[(table["case"] == case) & (table["vehicle_class"] == vehicle_class)]
    return rows.astype({"link_id": str}).set_index("link_id")


def mass(result, case="base"):
    return next(found.links for found in result.cases if found.name == case)


def ledger(result, quantity, case="base"):
    """By facility."""
    rows = result.ledger[(result.ledger["case"] == case) & (result.ledger["quantity"] == quantity)]
    return rows.groupby("facility", observed=True).sum(numeric_only=True)
