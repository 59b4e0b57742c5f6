"""The agents of the paper's model. Its MILPs are in `agents/milp`, which is public under that name."""
