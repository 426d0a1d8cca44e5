"""Graph algorithms on a network: nearest neighbours, spanning trees and candidate arcs."""
