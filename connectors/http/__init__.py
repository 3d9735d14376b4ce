"""HTTP clients: one sends events to a service, and one posts releases to a webhook."""
