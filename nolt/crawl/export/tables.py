"""A crawl as three CSV files."""

from pathlib import Path

from nolt.crawl.export.columns import EdgeColumns, NodeColumns
from nolt.crawl.rows import ListRead
from nolt.runs.writing import write_table


def write_csv(nodes: NodeColumns, folder: Path) -> None:
    edges, lists = EdgeColumns(nodes.crawl), nodes.crawl.list_rows()
    write_table(folder / "nodes.csv", ["id", *nodes.types], ([node.id, *values] for node, values in nodes))
    rows = ([edge.source, edge.target, *values] for edge, values in edges)
    write_table(folder / "edges.csv", ["source", "target", *edges.types], rows)
    write_table(folder / "lists.csv", [*ListRead._fields, "fetched"], ([*each, time] for each, time in lists))
