"""From a controllable plan to a strategy, and the strategy's file."""
