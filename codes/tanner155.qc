# The (155,64) Tanner code: column weight 3, girth 8, minimum distance 20
# Block columns, block rows and circulant size; then the exponents.
5 3 31
 1  2  4  8 16
 5 10 20  9 18
25 19  7 14 28
