"""Point series: piezometers, settlement points, prisms and strut loads."""
