"""The worker, which runs the same twins as the embedded service but drives them from Kafka.

Stage one (`intake`) validates the messages of the inbound topics and appends them to the journal topic, as
`entries`. Stage two (`partition`, `runner`) folds that topic into the twins. See docs/architecture.md.
"""
