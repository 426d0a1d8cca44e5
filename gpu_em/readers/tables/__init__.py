"""Tables and arrays of positions, links or costs, and the parser that the tables share."""
