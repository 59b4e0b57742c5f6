"""The networks of `ppo`. A lens lists a few legal actions with their features, and one network scores them."""
