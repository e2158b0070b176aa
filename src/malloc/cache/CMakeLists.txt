coalmine_layer(cache USES arena)
