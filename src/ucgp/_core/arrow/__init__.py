"""The engine for geometric programs of many scenarios, whose Newton matrix is a block arrow."""
