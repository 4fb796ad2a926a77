"""The code: file formats, constructions, automorphisms, stopping and trapping sets."""
