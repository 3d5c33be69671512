"""Networks that map (batch, channel, time) to logits."""
