"""The safety rules around a design's own rule.

Each concern is one small function that knows nothing of the others. It can only narrow the set of doses
that are allowed, or make the trial wait, so their order changes nothing, and none can hide another. A new
one is a function and a line in a list.

- `limits` and `waits` need no person. They work on a batch, for live trials, pathways and simulations alike.
- `reviews` lists those that need a person. Their functions are in `toxicities`, `corrections` and `choices`,
  and look at one trial, as a `Case`. Whatever part of one a simulation or a pathway can meet is in `counts`,
  on a batch.
"""
