"""Drawing an airport. A `Scene` lays out plain shapes, which become pixels here, or SVG."""
