"""What the cases share: their networks, their timing, and the baselines that they compare with."""
