"""Still pictures of a plan, and of a site that falls into groups."""
