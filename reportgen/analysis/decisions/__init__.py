"""From a cascade's figures to what to do: barriers, verdicts, the loss curve, the incident log and uncertainty."""
