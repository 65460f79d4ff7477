"""The methods that are compared, and their names in tables and figures."""

ESTIMATORS = ("adjusted", "published")
NO_MEDIATORS = "no_mediators"
METHOD_NAMES = {
    "adjusted": "IDMA adjusted",
    "published": "IDMA published",
    "hima_mcp": "HIMA-MCP",
    "hima_scad": "HIMA-SCAD",
    "hima2": "HIMA2",
    "ghima": "gHIMA-style",
    NO_MEDIATORS: "No mediators",
}
