"""From a script's text to a tree of Nodes. One grammar serves all five languages.

The modules:

    tokens       cuts the text into tokens, and keeps the parsers' place among them
    nodes        the tree: what each Kind of Node holds
    expressions  operators, by their precedence
    brackets     what stands between brackets: arguments, indices and vectors
    compounds    if, for, functions, and the operands that begin with a keyword
    statements   assignments and blocks; `parse` is the way in
    queries      questions about a tree that need no values
"""
