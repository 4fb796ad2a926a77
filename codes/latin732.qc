# A (732,551) code of girth 8 and minimum distance 12: our own matrix, not that of arXiv:1202.1337
# Found by scripts/search_latin732.py --seed 0 --tries 20000
12 3 61
 0  0  0  0  0  0  0  0  0  0  0  0
59 49 46 35 34 33 28 27 26 15 12  2
 1 39  3 13 42 14 47 19 48 58 22 60
