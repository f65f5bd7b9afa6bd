"""The default label-free method: transfers with q-values, and a fit of each ion's envelope."""
