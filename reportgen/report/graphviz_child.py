"""Lays out graphs: a JSON list of DOT sources comes in, and Graphviz's JSON for each goes out.

It runs as a program of its own, because Graphviz and WeasyPrint each bring a Pango, and the two crash in one process.
"""

import json
import sys

if __name__ == "__main__":
    import pygraphviz

    drawn = [pygraphviz.AGraph(string=source).draw(format="json0", prog="dot") for source in json.load(sys.stdin)]
    json.dump([json.loads(layout) for layout in drawn], sys.stdout)
