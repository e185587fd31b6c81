"""The paper's three operators.

- learning.py: hierarchical learning, equation 8.
- mutation.py: local mutation, equation 9.
- crowding.py: survival by layer and crowding distance, equation 10.

noise.py has the random number that the first two share. Our own operators are in moves/.
"""
