"""Train physics and driving. Kernels work per unit of effective mass, with kinetic energy v²/2 as the state."""
