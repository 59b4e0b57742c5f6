"""The agent `foresight`, our best hand-written rule, and the estimates that it rests on."""
