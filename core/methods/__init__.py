"""The methods of the APEX paper, and the library algorithms that it compares them with.

The paper is Grumbach and Görlitz, "APEX: An Extensible Model for Agent-Assisted Production Scheduling"
(2026). docs/methods.md describes each method, and lists where ours differs from the paper.
"""
