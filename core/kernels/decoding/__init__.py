"""The decoder: it turns a solution's decisions into times. Begin with `decoder`."""
