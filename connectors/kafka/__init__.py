"""Kafka through kafka-python: settings, topics, writing and reading. Faust is in `streams.worker`."""
