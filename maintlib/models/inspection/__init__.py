"""Podtsykin's decision process: how often to inspect, and what to do at each level of wear."""
