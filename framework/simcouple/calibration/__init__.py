"""How well measurements determine the variables: a posterior, sampled on the output models."""
