"""A trace's tables as the recorder wrote them, without the analyser's model."""
from bfm.reader.tables import SCHEMA, read_tables

HEAP, MAPPED, STACK, ALL, RSS = 0, 1, 3, 4, 16
PARTS = dict(zip(("heap", "free", "mapped", "stacks", "code", "data", "tracer"), range(21, 28)))


class Tables:
    def __init__(self, path):
        self.tables = read_tables(path).tables
        info = self.tables["info"]
        self.info = dict(zip(info.texts("key"), info.texts("value")))

    def rows(self, name, **wanted):
        """Of a table of integers: those with the `wanted` values."""
        columns = {column: self.tables[name].integers(column).tolist() for column in SCHEMA[name]}
        rows = (dict(zip(columns, cells)) for cells in zip(*columns.values()))
        return [row for row in rows if wanted.items() <= row.items()]

    def states(self, name, memory):
        """The bytes of each chain in `peak` or `latest`."""
        return {row["chain"]: row["bytes"] for row in self.rows(name, memory=memory)}

    def functions(self, chain):
        """Innermost first."""
        strings, nodes = self.tables["strings"].texts("text"), self.rows("nodes")
        symbols, names = self.rows("symbols"), []
        while chain:
            location = nodes[chain - 1]["location"]
            names += [
                strings[row["function"] - 1] for row in symbols if row["location"] == location
            ]
            chain -= nodes[chain - 1]["up"]
        return names

    def last_value(self, memory, until=float("inf")):
        """Of the timeline of chain 0."""
        rows = [row for row in self.rows("series", memory=memory, chain=0) if row["time"] <= until]
        return rows[-1]["bytes"] if rows else 0
