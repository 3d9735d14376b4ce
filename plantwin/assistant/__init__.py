"""The MCP server: tools with which an assistant operates the planner, as a client of the HTTP API."""
