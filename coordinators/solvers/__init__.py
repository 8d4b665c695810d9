"""The algorithms behind the mechanisms. All are private.

Their kernels allocate nothing. They write into arrays that the caller makes in Python, its *room*,
which may be larger than the game needs, so that one room serves a whole batch of airports.
"""
