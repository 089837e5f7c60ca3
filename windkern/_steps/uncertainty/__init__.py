"""Monte Carlo: the uncertain inputs, their draws, and the way of each draw to the energy."""
