coalmine_layer(leaks USES inspect)
