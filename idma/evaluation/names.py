"""The names under which methods appear in tables and figures."""

METHOD_NAMES = {
    "adjusted": "IDMA adjusted",
    "published": "IDMA published",
    "hima_mcp": "HIMA-MCP",
    "hima_scad": "HIMA-SCAD",
    "hima2": "HIMA2",
    "ghima": "gHIMA-style",
    "no_mediators": "No mediators",
}
