"""A crawl as three CSV files."""

from pathlib import Path

from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.rows import ListRead, Rows
from nolt.runs.writing import write_table


def write_csv(crawl: Rows, folder: Path) -> None:
    nodes = NodeColumns(crawl)
    write_table(folder / "nodes.csv", ["id", *nodes.types], ([node.id, *values] for node, values in nodes))
    write_table(folder / "edges.csv", ["source", "target"], (edge[:2] for edge in crawl.edge_rows()))
    write_table(folder / "lists.csv", ListRead._fields, crawl.list_rows())
