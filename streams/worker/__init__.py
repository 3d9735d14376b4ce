"""The worker: the same twins as the embedded service's, driven from Kafka. docs/architecture.md says how."""
