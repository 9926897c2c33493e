"""From the site's account to what to do: what barriers and halvings save, the loss curve and uncertainty."""
