"""The code: file formats, constructions, automorphisms, codewords and subgraphs."""
