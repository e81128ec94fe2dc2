"""Published counts by capture history, from 0001 to 1111 with list 1 leftmost."""

from itertools import combinations

# Abeni et al. (1994), HIV in Rome.
HIV = [205, 621, 11, 545, 10, 35, 3, 403, 6, 20, 0, 33, 1, 3, 0]
# Bruno et al. (1994), diabetes in Casale Monferrato.
DIABETES = [10, 182, 8, 74, 7, 20, 14, 709, 12, 650, 46, 104, 18, 157, 58]
PAIRS = list(combinations(range(4), 2))
