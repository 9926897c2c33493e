"""Paired worlds for sites whose cascades run away, where plain ones hardly ever show a single change mattering."""
