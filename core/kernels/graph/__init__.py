"""The kernels of the fast engines. They work on the graph model, which `model` describes: begin there."""
