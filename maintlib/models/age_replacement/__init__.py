"""Age replacement: Ushakov's least cost, Barzilovich's greatest readiness, and a fleet's budget."""
