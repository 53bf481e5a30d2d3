"""What the studies of lives share: a life as an input, and the evidence for a fitted one."""
