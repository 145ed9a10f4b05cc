"""The methods: from a network with rates to prevalences, through `kernels`."""
