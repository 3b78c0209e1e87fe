"""A program that does what `dot -Tsvg` does, with the Graphviz inside pygraphviz."""

import re
import sys

if __name__ == "__main__":
    from pygraphviz import AGraph

    # No text in our graphs holds a line break.
    for text in re.split("(?m)^(?=digraph )", sys.stdin.buffer.read().decode())[1:]:
        graph = AGraph(string=text)
        sys.stdout.buffer.write(graph.draw(format="svg", prog=graph.graph_attr.get("layout") or "dot"))
